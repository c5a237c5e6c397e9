"""A damaged or odd file gives the right channels or a ValueError, and never ends the interpreter."""

import os
import signal
import struct
import warnings
import zipfile
import zlib
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from channel_files import assert_gives, cells, compressed, gaussian, write

import bdris
from bdris import load_channels, load_design, save_design
from bdris.files.archive import opened

H, E, THETA = gaussian(6, 2), gaussian(6, 3), gaussian(6, 6)
F = [H.conj().T @ THETA @ E]
OUTCOMES = ["same", "refused", "changed", "other exception"]


def outcome_in_a_new_process(load, expected):
    if not (child := os.fork()):
        status = OUTCOMES.index("other exception")
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(30)  # so that an endless loop fails the test
            warnings.simplefilter("ignore")
            status = OUTCOMES.index("same" if np.array_equal(load(), expected) else "changed")
        except ValueError:
            status = OUTCOMES.index("refused")
        finally:
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return OUTCOMES[status] if status >= 0 else f"signal {-status}"


def places_to_flip(whole, count, rng):
    """Mostly at the start of a variable or a member, and some at the ends and anywhere."""
    starts, position = [], 128
    while position < len(whole):
        starts.append(position)
        position += 8 + int.from_bytes(whole[position + 4 : position + 8], "little")
    words = np.frombuffer(whole, "<u4", len(whole) // 4)
    array_tags = 4 * np.flatnonzero(words == 14)
    choices = [
        rng.choice(starts, count) + rng.integers(0, 120, count),
        rng.choice([*starts, *array_tags], count) + rng.integers(0, 72, count),
        rng.choice([*starts, len(whole)], count) - rng.integers(1, 12, count),
        rng.integers(0, len(whole), count),
    ]
    return np.choose(rng.choice(4, count, p=[0.5, 0.3, 0.1, 0.1]), choices) % len(whole)


def flipped_outcomes(path, load, places, rng):
    whole, expected, outcomes = path.read_bytes(), load(), []
    with path.open("r+b", buffering=0) as file:
        for place in places:
            os.pwrite(file.fileno(), bytes([whole[place] ^ 1 << rng.integers(8)]), place)
            outcomes.append(outcome_in_a_new_process(load, expected))
            os.pwrite(file.fileno(), whole[place : place + 1], place)
    return outcomes


def large_file(path, layout, is_compressed):
    """Write about 1 MB, and return a function that reads its numbers."""
    sparse = scipy.sparse.csc_array(gaussian(2, 3) * [1, 0, 1])
    if layout == "arrays":
        variables = dict(H=gaussian(4096, 2, 6), E=gaussian(4096, 3), D=sparse, note="hall")
        formula = "D + H(:,:,r)' * Theta * E"
    else:
        links = dict(note="hall", H=cells(*gaussian(6, 4096, 2)), D=sparse)
        variables, formula = dict(s=links, c=cells("text", gaussian(4096, 3))), "s.D + s.H{r}' * Theta * c{2}"
    scipy.io.savemat(path, variables, do_compression=is_compressed)

    def load():
        channels = load_channels(path, formula=formula)
        return np.concatenate([link.ravel() for c in channels for link in (c.H, c.E, c.D)])

    return load


needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="each load needs a process of its own")
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*use of fork:DeprecationWarning")


@needs_fork
@pytest.mark.parametrize("is_compressed", [True, False])
@pytest.mark.parametrize("layout", ["arrays", "containers"])
def test_one_flipped_bit(tmp_path, layout, is_compressed):
    path, rng = tmp_path / "a.mat", np.random.default_rng(0)
    load = large_file(path, layout, is_compressed)
    outcomes = Counter(flipped_outcomes(path, load, places_to_flip(path.read_bytes(), 20, rng), rng))
    # Without compression there is no checksum, so a changed number cannot be seen.
    assert set(outcomes) <= set(OUTCOMES[: 2 if is_compressed else 3])
    assert outcomes["refused"]


@needs_fork
def test_one_flipped_bit_in_a_design(tmp_path):
    path, rng = tmp_path / "a.mat", np.random.default_rng(0)
    path.write_bytes((Path(__file__).parents[1] / "fixtures/released/cluster.mat").read_bytes())
    places = places_to_flip(path.read_bytes(), 20, rng)
    outcomes = flipped_outcomes(path, lambda: load_design(path).surface.vector(), places, rng)
    assert "refused" in outcomes and set(outcomes) <= set(OUTCOMES[:3])


@needs_fork
def test_a_damaged_complex_type_in_version_7_3(tmp_path):
    whole = (Path(__file__).parents[1] / "fixtures/v73_stack.mat").read_bytes()
    exponent_bias = b"\xff\x03\0\0imag"  # the end of the real part's type
    assert exponent_bias in whole
    (tmp_path / "a.mat").write_bytes(whole.replace(exponent_bias, b"\xfb" + exponent_bias[1:]))
    assert outcome_in_a_new_process(lambda: load_channels(tmp_path / "a.mat"), None) == "refused"


@pytest.mark.parametrize("store", [bytes, compressed])
@pytest.mark.parametrize(
    ("variable", "true", "damaged"),
    [
        (H, (9, 8 * H.size), (238, 8 * H.size)),  # a type that does not exist
        (H, (9, 8 * H.size), (13, 8 * H.size)),  # integers in place of doubles
        (H, (6, 8, 0x806), (6, 8, 0x6)),  # no longer complex
        (H.real, (6, 8, 0x6), (6, 8, 0x806)),  # complex, with no imaginary part
        (scipy.sparse.csc_array(H.real), (5, 8, 6, 2), (5, 4, 6, 2)),  # one dimension
        (scipy.sparse.csc_array(H.real), (12, 0, 6, 12), (12, 0, 2**30, 0)),  # the columns' starts
        (scipy.sparse.csc_array(H.real), (48, 0, 1, 2), (48, 0, 2**30, 2)),  # a row outside the matrix
    ],
)
def test_damage_that_no_checksum_shows(tmp_path, store, variable, true, damaged):
    whole = write(tmp_path / "a.mat", H=variable).read_bytes()
    true, damaged = (struct.pack(f"<{len(words)}I", *words) for words in (true, damaged))
    assert true in whole
    (tmp_path / "a.mat").write_bytes(store(whole.replace(true, damaged, 1)))
    with pytest.raises(ValueError, match="damaged.*save it again") as error:
        load_channels([tmp_path / "a.mat", write(tmp_path / "b.mat", E=E[:, :1])], formula="H' * Theta * E")
    assert "loadmat" not in str(error.value)  # which may crash on it


def test_a_compressed_variable_that_never_reaches_its_checksum_is_refused(tmp_path):
    """A flipped bit near its end can change the last number, and hide the end of the stream too."""
    whole = write(tmp_path / "a.mat", H=H).read_bytes()
    deflater = zlib.compressobj()
    packed = deflater.compress(whole[128:-8] + bytes(8)) + deflater.flush(zlib.Z_SYNC_FLUSH)
    (tmp_path / "a.mat").write_bytes(whole[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(ValueError, match="damaged.*before its checksum"):
        load_channels([tmp_path / "a.mat", write(tmp_path / "b.mat", E=E)])


def test_text_of_one_dimension_in_a_design(tmp_path):
    design = bdris.load_design(Path(__file__).parents[1] / "fixtures/released/single.mat")
    save_design(design, tmp_path / "a.mat")
    whole, length = (tmp_path / "a.mat").read_bytes(), len(design.method)
    shape = struct.pack("<6I", 4, 0, 5, 8, 1, length)
    assert shape in whole
    (tmp_path / "a.mat").write_bytes(whole.replace(shape, struct.pack("<6I", 4, 0, 5, 4, length, 0)))
    assert load_design(tmp_path / "a.mat").method == design.method


@pytest.mark.parametrize("store", [bytes, compressed])
@pytest.mark.parametrize("stale", [2 * H, gaussian(4, 4), dict(field=1)])
def test_the_last_copy_of_an_appended_variable_counts(tmp_path, store, stale):
    first = write(tmp_path / "a.mat", H=stale, E=E).read_bytes()
    (tmp_path / "a.mat").write_bytes(first + store(write(tmp_path / "a.mat", H=H).read_bytes())[128:])
    assert_gives(load_channels(tmp_path / "a.mat"), THETA, F)


def add_wide_integers(file):
    wide = h5py.h5t.STD_I64LE.copy()
    wide.set_size(16)
    h5py.h5d.create(file.id, b"wide", wide, h5py.h5s.create_simple((2,)))


@pytest.mark.parametrize(
    "add",
    [
        lambda file: file.create_dataset("größe".encode("latin-1"), data=[1.0]),
        add_wide_integers,
        lambda file: file.update(a=h5py.SoftLink("/b"), b=h5py.SoftLink("/a")),
        lambda file: file.update(a_type=np.dtype(float)),
        lambda file: file.create_dataset("odd", data=[1]).attrs.create("MATLAB_class", [1, 255]),
    ],
)
def test_an_odd_dataset_beside_the_links_does_no_harm(tmp_path, add):
    path = write(tmp_path / "a.h5", H=H, E=E)
    with h5py.File(path, "r+") as file:
        add(file)
    assert_gives(load_channels(path), THETA, F)
    with pytest.raises(ValueError, match=r"no variable 'none'\n.*H \(6×2\)"):
        load_channels(path, h="none")


def test_an_odd_array_beside_the_links_does_no_harm(tmp_path):
    with zipfile.ZipFile(write(tmp_path / "a.npz", H=H, E=E), "a") as archive:
        archive.writestr("odd.npy", b"this is not an array")
    assert_gives(load_channels(tmp_path / "a.npz"), THETA, F)
    with pytest.raises(ValueError, match="odd must be .* damaged"):
        load_channels(tmp_path / "a.npz", h="odd")


# MATLAB wrote these, in versions 6.1 (big-endian) to 7.4, and SciPy keeps them for its own tests.
BY_MATLAB = sorted(
    path
    for kind in ("3dmatrix", "complex", "matrix", "minus", "sparse", "sparsecomplex")
    for path in (Path(scipy.io.__file__).parent / "matlab/tests/data").glob(f"test{kind}_[67]*.mat")
)


@pytest.mark.skipif(not BY_MATLAB, reason="SciPy is installed without its tests")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_matlabs_own_files_read_as_scipy_reads_them():
    for path in [*BY_MATLAB, BY_MATLAB[0].with_name("logical_sparse.mat")]:
        theirs = scipy.io.loadmat(path)
        with opened(path) as archive:
            [name] = archive.variables
            expected = theirs[name].toarray() if scipy.sparse.issparse(theirs[name]) else theirs[name]
            np.testing.assert_array_equal(archive.read(name), expected, err_msg=path.name)
