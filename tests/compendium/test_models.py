"""The parameter `model`: keywords of Channel.rician, or a Python file."""

import re
from pathlib import Path

import numpy as np
import pytest

import bdris
from bdris.compendium import Study
from bdris.runner.plan import plan_jobs

FILE = """
import bdris
def draw_channel(elements, antennas, users, rng):
    return bdris.Channel(1 * rng.random((elements, users)), rng.random((elements, antennas)))
"""


def first_entries(model, realisations=3):
    study = Study("s", dict(model=model, realisations=realisations))
    channel_model = study.channel_model(model)
    study.finding("claim", "V", True, "1")
    return study.sweep("s", lambda r: [dict(h=channel_model.draw(4, 3, 2, 7, r).H[0, 0].real)])


def test_keywords_draw_as_the_channel_class_does(home):
    for keywords in ({}, dict(k_factor=[10, 0], correlation=0.5)):
        drawn = Study("s").channel_model(keywords).draw(8, 3, 2, 5, 1)
        wanted = bdris.Channel.rician(8, 3, 2, 5, realisation=1, **dict(k_factor=0) | keywords)
        assert np.array_equal(drawn.E, wanted.E) and np.array_equal(drawn.H, wanted.H)
    assert set(first_entries({}).model) == {"{}"}
    assert "model" not in (home / "runs/interactive/data/claims/s.csv").read_text()


def test_a_file_reaches_the_workers_and_its_text_is_an_input(home, monkeypatch):
    monkeypatch.setenv("BDRIS_WORKERS", "2")
    wanted = np.array([np.random.default_rng([7, r, 4, 3, 2]).random() for r in range(3)])
    labels = set()
    for factor in (1, 2):
        Path("mine.py").write_text(FILE.replace("1 *", f"{factor} *"), encoding="utf-8-sig")
        rows = first_entries("mine.py")
        np.testing.assert_allclose(rows.h, factor * wanted, rtol=1e-8)
        assert rows.model.str.fullmatch(r"mine\.py \([0-9a-f]{8}\)").all()
        assert rows.model[0] in (home / "runs/interactive/data/claims/s.csv").read_text()
        labels.add(rows.model[0])
    assert len(labels) == 2


def test_a_file_that_the_model_names_is_an_input(home):
    Path("rays.py").write_text(
        "import bdris, numpy, pathlib\nH = numpy.load(pathlib.Path(__file__).with_name('H.npy'))\n"
        "def draw_channel(N, L, K, rng): return bdris.Channel(H, numpy.ones((N, L)))"
    )
    for value in (1, 2):
        np.save("H.npy", np.full((4, 2), value))
        assert set(first_entries("rays.py").h) == {value}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def draw_channel(:", "SyntaxError"),
        ("import no_such_module", "ModuleNotFoundError"),
        ("raise SystemExit('two\\nlines')", "two lines"),
        ("", "must define draw_channel"),
        ("def draw_channel(N, L, K): pass", "takes 3 positional"),
        (FILE.replace("bdris.Channel", ""), "returned tuple"),
        (FILE.replace("antennas, users, rng", "users, antennas, rng"), "when asked for N=8, L=3, K=2"),
        (FILE.replace("antennas)))", "antennas)), coupling=[[0.1] * 8] * 8)"), "mutual coupling"),
        (None, "no file 'mine.py'"),
    ],
    ids=range(9),
)
def test_the_runner_refuses_a_broken_file_in_one_line(write_notebook, text, cause):
    write_notebook("01_a", "elements = 8; antennas = 3; users = 2; model = {}")
    if text is not None:
        Path("mine.py").write_text(text)
    with pytest.raises(ValueError, match=rf"^01_a: model is not valid: .*{cause}.*\Z"):
        plan_jobs([], False, dict(model="mine.py"))


def test_the_planar_array_of_the_docs(home):
    page = (Path(__file__).parents[2] / "docs/channels.md").read_text(encoding="utf-8")
    Path("planar.py").write_text(re.search(r"`planar.py`.*?```python(.*?)```", page, re.DOTALL)[1])
    model = Study("s").channel_model("planar.py")
    E = np.hstack([model.draw(9, 200, 1, 0, realisation).E for realisation in range(20)])
    # On a 3×3 grid at λ/4, sin(kd)/(kd) from the first element to itself and to four others.
    kd = np.pi / 2 * np.array([1, 2, 1, 2**0.5])
    np.testing.assert_allclose((E[:5] @ E[0].conj()) / (4000 * 2e-7), [1, *np.sin(kd) / kd], atol=0.05)
    assert model.draw(7, 2, 3, 0).H.shape == (7, 3)


def test_a_folder_that_the_model_names_is_an_input_but_not_its_own_folder(home):
    Path("measured/day 1").mkdir(parents=True)
    Path("rays.py").write_text(
        "import bdris, numpy, pathlib\n"
        "[file] = (pathlib.Path(__file__).parent / '.' / 'measured').rglob('*.npy')\n"
        "def draw_channel(N, L, K, rng): return bdris.Channel(numpy.load(file), numpy.ones((N, L)))"
    )
    for value in (1, 2):
        np.save("measured/day 1/H.npy", np.full((4, 2), value))
        rows = first_entries("rays.py")
        assert set(rows.h) == {value}
    Path("notes.txt").write_text("beside the model")
    Path("measured/run.log").write_text("no input")
    assert first_entries("rays.py").model[0] == rows.model[0]


def test_a_file_can_keep_its_geometry_along_a_sweep(home):
    Path("mine.py").write_text("""
import bdris, numpy as np
def draw_channel(elements, antennas, users, rng, seed, realisation, gain=2):
    distances = np.random.default_rng([seed, realisation]).random(users)
    return bdris.Channel(np.ones((elements, 1)) * distances, gain * np.ones((elements, antennas)))
""")
    draw = Study("s").channel_model("mine.py").draw
    wanted = np.random.default_rng([7, 1]).random(2)
    assert all((wanted == draw(n, 3, 2, 7, 1).H).all() for n in (4, 8))
    assert (wanted != draw(4, 3, 2, 7, 0).H).all() and (draw(4, 3, 2, 0, 0).E == 2).all()
