import copy
import dataclasses
import enum
import functools
import importlib
import linecache
import os
import re
import subprocess
import sys
import sysconfig
import threading
from collections import Counter, OrderedDict, deque, namedtuple
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import bdris
from bdris.compendium import Study, sweep, sweeps
from bdris.compendium.identity import identify, own_modules
from bdris.compendium.workers import Task, on_cores

pytestmark = pytest.mark.filterwarnings("error:this sweep cannot be resumed")
Point = namedtuple("Point", "x y")


@dataclasses.dataclass(slots=True)
class Slotted:
    x: float

    def __call__(self):
        return self.x


def with_class(x):
    class Scaler:
        factor = x

    return Scaler()


def with_recursion(x):
    def countdown(n):
        return countdown(n - 1) if n else x

    return countdown


def with_attribute(x):
    def scale():
        return scale.factor

    scale.factor = x
    return scale


def with_cycle(x):
    ring = [x]
    ring.append(ring)
    return ring


HOLDERS = {
    "float": lambda x: x,
    "complex": lambda x: x * 1j,
    "fraction": Fraction,
    "scalar": np.float64,
    "large array": lambda x: np.r_[np.zeros(2000), x, np.zeros(2000)],
    "object array": lambda x: np.array([x, None]),
    "masked array": lambda x: np.ma.array([1, 2], mask=[x == 1, False]),
    "generator": lambda x: np.random.default_rng(int(x > 1)),
    "channels": lambda x: [bdris.Channel([1, x], [1, 1])],
    "architecture": lambda x: bdris.stem(8, 2 + (x > 1)),
    "surface": lambda x: bdris.Surface.from_vector(bdris.single(2), [0, x]),
    "frame": lambda x: pd.DataFrame({"a": ["text"], "b": [x]}),
    "frame's index": lambda x: pd.DataFrame({"a": [0]}, index=[x]),
    "categories": lambda x: pd.Series(pd.Categorical([0], categories=[0, x])),
    "sparse": lambda x: sparse.csr_array([[0, x]]),
    "set": lambda x: {"a", x, frozenset("bc")},
    "key": lambda x: {x: 0},
    "containers": lambda x: OrderedDict(a=deque([Counter([x])])),
    "pattern": lambda x: re.compile(repr(x)),
    "namespace": lambda x: SimpleNamespace(x=x),
    "built-in method": lambda x: {0: x}.get,
    "partial": lambda x: functools.partial(max, default=x),
    "closure": lambda x: lambda: x,
    "default": lambda x: lambda y=x: y,
    "keyword default": lambda x: lambda *, y=x: y,
    "cached function": lambda x: functools.cache(lambda: x),
    "two on a line": lambda x: (lambda: 1, lambda: 2)[x > 1],
    "no source": lambda x: eval(f"lambda: {x!r}"),
    "library function": lambda x: (np.sum, np.mean)[x > 1],
    "ufunc": lambda x: (np.sin, np.cos)[x > 1],
    "recursion": with_recursion,
    "function's attribute": with_attribute,
    "under a library function's name": lambda x: functools.wraps(bdris.watts)(lambda dbm: x),
    "vectorised": lambda x: np.vectorize(lambda y: x * y),
}
UNIDENTIFIABLE = {
    "view": lambda x: {0: x}.values(),
    "named tuple": lambda x: Point(0, x),
    "enum": lambda x: enum.Enum("Kind", {"A": 1.0, "B": 1 + 2**-52})(x),
    "callable dataclass": Slotted,
    "bound method": lambda x: Slotted(x).__call__,
    "decorated": lambda x: np.errstate(all="ignore")(lambda: x),
    "class attribute": with_class,
    "cycle": with_cycle,
}


@pytest.mark.parametrize("kind", UNIDENTIFIABLE)
def test_what_cannot_be_identified_has_no_identity(kind):
    with pytest.warns(UserWarning, match="cannot be resumed or reused"):
        assert identify(UNIDENTIFIABLE[kind](1.0)) is None


@pytest.mark.parametrize("kind", HOLDERS)
def test_the_last_bit_of_any_input_counts(kind):
    first, again, other = (identify(HOLDERS[kind](x)) for x in (1.0, 1.0, 1 + 2**-52))
    assert first == again != other


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(0, 1) | st.sampled_from([0.0, -0.0, 1.0, "", "1", "list", b"1"]),
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=3,
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(VALUES, VALUES)
def test_plain_values_match_only_if_they_read_the_same(first, second):
    assert (identify(first) == identify(second)) == (repr(first) == repr(second))
    assert identify(first) == identify(copy.deepcopy(first))


def test_it_does_not_matter_which_objects_are_shared():
    text, entries = "stem", [1.5]
    assert identify(text, text, entries, entries) == identify(text, "".join(["st", "em"]), entries, [1.5])


@pytest.mark.parametrize("architecture", [bdris.tree(4), bdris.band(4, 2)], ids=str)
def test_what_is_only_cached_does_not_count(architecture):
    channel = bdris.Channel.rayleigh(4, 2, 2)
    surface = bdris.Surface.from_vector(architecture, np.ones(architecture.complexity))
    before, attributes = identify(channel, architecture, surface), len(vars(channel))
    assert channel.effective(surface).any() and bdris.maximize_gain(channel, architecture)
    assert len(vars(channel)) > attributes
    assert identify(channel, architecture, surface) == before


HELPERS = '''
import math
NAMES = {"a", "b", "c", "d"}
def scale(x, factor=2):
    """Scale."""
    sizes = [math.floor(factor * x) for name in NAMES]
    return f"{sizes[0]:>{len(NAMES)}} {dict(a=1)['a']}"  # padded
'''


@pytest.fixture
def helpers(tmp_path, monkeypatch):
    """Writes the user's other module, and has it imported anew."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(text):
        (tmp_path / "my_helpers.py").write_text(text)
        sys.modules.pop("my_helpers", None)
        importlib.invalidate_caches()
        linecache.clearcache()

    yield write
    sys.modules.pop("my_helpers", None)


def test_the_user_s_other_modules_count_but_not_their_comments(helpers):
    def solve(realisation):
        from my_helpers import scale

        return scale(realisation)

    def after(old, new):
        helpers(HELPERS.replace(old, new))
        return identify(solve)

    assert len({after("padded", "wide"), after("Scale.", "Grow."), after("=2", "=(\n2)")}) == 1
    assert len({after("", ""), after("* x", "+ x"), after("=2", "=3"), after('"d"', '"e"')}) == 4


@pytest.mark.parametrize("line", ["from my_package import module", "import my_package.other"])
def test_all_that_an_import_inside_a_function_reaches_counts(tmp_path, monkeypatch, line):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "my_package").mkdir()
    (tmp_path / "my_package/other.py").touch()
    exec(f"def solve():\n    {line}", namespace := {})
    identities = set()
    for scale in (1, 1, 2):
        (tmp_path / "my_package/module.py").write_text(f"SCALE = {scale}")
        (tmp_path / "my_package/__init__.py").write_text("" if "from" in line else f"SCALE = {scale}")
        importlib.invalidate_caches()
        identities.add(identify(namespace["solve"]))
        for name in [name for name in sys.modules if name.startswith("my_package")]:
            del sys.modules[name]
    assert len(identities) == 2


def test_code_that_was_edited_but_not_loaded_is_not_taken_for_the_new(helpers):
    helpers(HELPERS)
    loaded = importlib.import_module("my_helpers").scale
    helpers(HELPERS.replace("* x", "+ x"))
    edited = importlib.import_module("my_helpers").scale
    assert identify(loaded) != identify(edited)


def test_another_process_agrees(helpers, tmp_path):
    helpers(HELPERS)
    inputs = "my_helpers.scale, bdris.Channel.rayleigh(4, 2, 2), bdris.band(4, 2), bdris.maximize_gain"
    code = f"import bdris.compendium, my_helpers; print(bdris.compendium.identity.identify({inputs}))"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    theirs = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    ours = eval(inputs, {"bdris": bdris, "my_helpers": importlib.import_module("my_helpers")})
    assert theirs.strip() == identify(*ours)


def test_every_python_version_agrees(helpers):
    helpers(HELPERS)
    # As Python 3.11 gave it. CI runs this under others.
    assert identify(importlib.import_module("my_helpers"), np.arange(3.0))[:12] == "068f15b5dd44"
    assert identify(Path)[:12] == "6ca071d35ed5"


def test_neither_the_checkout_s_path_nor_the_current_folder_counts(tmp_path, monkeypatch):
    def identity_in(checkout, folder, content):
        (checkout / "notebooks").mkdir(parents=True)
        (checkout / "H.mat").write_text(content)
        monkeypatch.setenv("BDRIS_HOME", str(checkout))
        monkeypatch.chdir(checkout / folder)
        return identify("H.mat"), identify(checkout / "H.mat")

    first = identity_in(tmp_path / "a", ".", "1")
    assert identity_in(tmp_path / "b", "notebooks", "1") == first
    assert not set(identity_in(tmp_path / "c", "notebooks", "2")) & set(first)


def interrupted_then_resumed(tmp_path, size, change):
    """The sizes in a sweep that was interrupted, and then called again after a `change`."""
    fuse = tmp_path / "fuse"

    def solve(realisation):
        if realisation == 2 and fuse.exists():
            raise KeyboardInterrupt
        return [dict(size=size())]

    fuse.touch()
    with pytest.raises(KeyboardInterrupt):
        sweep(solve, realisations=4, workers=1, journals=tmp_path / "journals")
    fuse.unlink()
    change()
    return set(sweep(solve, realisations=4, workers=1, journals=tmp_path / "journals")["size"])


def test_a_resumed_sweep_does_not_mix_two_sets_of_channels(tmp_path):
    channels = [bdris.Channel.rayleigh(16, 2, 2), bdris.Channel.rayleigh(8, 2, 2)]
    assert interrupted_then_resumed(tmp_path, lambda: channels[-1].elements, channels.pop) == {16}


@pytest.mark.parametrize("named_by", ["path", "text", "literal", "folder"])
def test_a_resumed_sweep_does_not_mix_two_files_of_one_name(tmp_path, monkeypatch, named_by):
    monkeypatch.chdir(tmp_path)
    path, text = tmp_path / "H.npy", "H.npy"
    size = {
        "path": lambda: len(np.load(path)),
        "text": lambda: len(np.load(text)),
        "literal": lambda: len(np.load("H.npy")),
        "folder": lambda: len(np.load(next(tmp_path.glob("*y")))),
    }[named_by]
    np.save(path, np.ones(8))
    assert interrupted_then_resumed(tmp_path, size, lambda: np.save(path, np.ones(16))) == {16}


def test_what_cannot_be_compared_is_never_reused(home, tmp_path):
    lock, study = threading.Lock(), Study("s", realisations=3)
    with pytest.warns(UserWarning, match="cannot be resumed or reused.*lock"):
        assert interrupted_then_resumed(tmp_path, lambda: lock.locked(), lock.acquire) == {True}
        assert study.sweep("s", lambda realisation: [dict(held=lock.locked())]).held.all()
        lock.release()
        assert not study.sweep("s", lambda realisation: [dict(held=lock.locked())]).held.any()
    with pytest.warns(UserWarning, match="calls globals"):
        assert identify(lambda: globals()["x"]) is None


def test_a_grid_counts_at_full_precision(home):
    study = Study("s", realisations=1)
    for step in (1e-12, 2e-12):
        rows = study.sweep("s", lambda realisation, x: [dict(step=x - 1)], {"x": [1 + step]})
        assert rows.step[0] == pytest.approx(step, rel=1e-3, abs=0)


def test_a_resumed_sweep_does_not_mix_two_versions_of_the_package(tmp_path, monkeypatch):
    module = tmp_path / "package" / "search.py"
    module.parent.mkdir()
    module.write_text("8")
    monkeypatch.setattr(sweeps, "PACKAGE", module.parent)
    edit = functools.partial(module.write_text, "9")
    assert interrupted_then_resumed(tmp_path, lambda: int(module.read_text()), edit) == {9}


@pytest.mark.parametrize("name", ["distances.txt", "a.s64p", "a.csv.gz", "no_suffix", "site/north/a.dat"])
def test_any_file_counts(home, name):
    path, folder = Path(name), "site"
    path.parent.mkdir(parents=True, exist_ok=True)
    inputs = [name, path, path.resolve()]
    if path.parent.name:
        inputs += [Path("site"), lambda: Path("site").iterdir(), lambda: Path(folder).iterdir()]
    identities = []
    for text in "112":
        path.write_text(text)
        identities.append(list(map(identify, inputs)))
    assert all(first == again != edited for first, again, edited in zip(*identities, strict=True))


def test_what_only_shares_a_folder_s_name_or_changes_by_itself_does_not_count(home):
    def solve(data):
        return data, ".", "", "/", "/proc/uptime", "progress.log"

    before = identify(solve)
    Path("data").mkdir()
    for name in ("data/a.csv", "progress.log"):
        Path(name).write_text("1")
    assert identify(solve) == before


def test_rows_never_come_from_two_versions_of_a_module(helpers, tmp_path):
    helpers("def rate(r): return 1 / (r != 3)")
    helper = importlib.import_module("my_helpers")

    def rates(workers):
        options = dict(realisations=4, workers=workers, journals=tmp_path / "journals")
        return set(sweep(lambda realisation: [dict(rate=helper.rate(realisation))], **options).rate)

    with pytest.raises(ZeroDivisionError):
        rates(1)
    (tmp_path / "my_helpers.py").write_text("def rate(r): return 2")
    with pytest.raises(RuntimeError, match="my_helpers was edited .* restart the kernel"):
        rates(2)
    linecache.clearcache()
    importlib.reload(helper)
    assert rates(1) == {2}
    # A worker that has kept another version refuses its task.
    with pytest.raises(RuntimeError, match="my_helpers was edited"):
        next(on_cores(lambda realisation: [], [Task(0, 0, {}, {"my_helpers": "another hash"})], 1))


def test_the_standard_library_is_known_through_a_symbolic_link(tmp_path, monkeypatch):
    wanted = identify(lambda: copy.copy(Fraction(1, 3)))
    (tmp_path / "opt").symlink_to(sysconfig.get_path("stdlib"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / "opt"))
    assert identify(lambda: copy.copy(Fraction(1, 3))) == wanted
    assert own_modules(copy.copy) == {}
