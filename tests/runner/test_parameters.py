import math

import pytest

from bdris.runner.parameters import check, parse
from bdris.runner.plan import plan_jobs
from bdris.runner.sizes import NEEDS

PAPER = dict(elements=64, users=4, stems=7, toy_elements=8, toy_groups=2, toy_stems=1)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("stem_grid", "[1,3]", [1, 3]),
        ("stem_grid", "1,3", [1, 3]),
        ("stem_grid", "0", [0]),
        ("power_grid_dbm", "-10,2.5", [-10, 2.5]),
        ("k_factor_grid", "0,inf", [0, math.inf]),
        ("circuit_power", "1e-3", 0.001),
        ("weights", "None", None),
        ("weights", "0,1,1,2", [0, 1, 1, 2]),
        ("model", "{'user_distance': [1, 2, 3, 4]}", {"user_distance": [1, 2, 3, 4]}),
        ("h_name", "1e3", "1e3"),
        ("h_name", "None", None),
        ("stack_axis", "-1", -1),
        ("formula", "G{r}.' * Theta * H", "G{r}.' * Theta * H"),
        ("snr_db", "None", None),
        ("component", "None", None),
        ("component", "varactor", "varactor"),
        ("component", "{'kind': 'tunable', 'quality': inf}", dict(kind="tunable", quality=math.inf)),
        ("utility", "capacity", "capacity"),
        ("bits", "None", None),
        ("quality", "inf", math.inf),
        ("size_grid", "[16,2],[32,4]", [[16, 2], [32, 4]]),
        ("resistance_grid", "0,1.5", [0, 1.5]),
        ("direct_grid_db", "-20", [-20]),
        ("other", "print(1)", "print(1)"),
    ],
)
def test_good_values(name, text, value):
    assert parse(name, text) == value
    check(PAPER | {name: value})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("seed", "-1", "seed must be a whole number"),
        ("seed", "True", "seed must be a whole number"),
        ("joint_realisations", "0", "at least 1"),
        ("elements", "6.5", "whole number"),
        ("elements", "None", "whole number"),
        ("elements", "7", "stems must stay below elements"),
        ("stem_grid", "1,64", "stem_grid must stay below elements"),
        ("stem_grid", "[]", "non-empty"),
        ("stem_grid", "1,1", "without repeats"),
        ("stem_grid", "[[1]]", "whole number"),
        ("stem_grid", "1;3", "whole number"),
        ("groups", "5", "must divide elements"),
        ("group_grid", "2,3", "3 does not"),
        ("toy_groups", "3", "must divide toy_elements"),
        ("toy_stems", "4", "toy group"),
        ("power_dbm", "inf", "finite"),
        ("z0", "0", "positive"),
        ("share", "1.1", "at most 1"),
        ("weights", "1,2", "there are 4 users"),
        ("weights", "0,0,0,0", "not all zero"),
        ("model", "{'distance': 3}", "unexpected keyword argument 'distance'"),
        ("model", "{'user_distance': -3}", "user_distance must be positive"),
        ("component", "diode", "unknown kind of component 'diode'"),
        ("component", "{'kind': 'varactor', 'bit': 4}", "component is not a valid part.*'bit'"),
        ("bits", "0", "None or a whole number"),
        ("resistance_grid", "-1", "at least 0"),
        ("limit", "0", "positive"),
        ("nearest_distance", "-5", "positive"),
        ("far_users", "1.5", "whole number"),
        ("user_grid", "4,257", "user_grid must be at most 256"),
        ("path", "[1]", "a file, or a list of files"),
        ("path", "data/example_channels.mat,missing.mat", "no file 'missing.mat'"),
        ("utility", "speed", "one of wsr, mmf, ee"),
        ("path", "missing.mat", "no file 'missing.mat'"),
    ],
)
def test_impossible_values(name, text, message):
    with pytest.raises(ValueError, match=message):
        check(PAPER | {name: parse(name, text)})


def test_several_files_or_one_with_a_comma_in_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in ("a.mat,b.mat", "[a.mat, b.mat]", "['a.mat', 'b.mat']"):
        assert parse("path", text) == ["a.mat", "b.mat"]
    (tmp_path / "a.mat,b.mat").touch()
    assert parse("path", "a.mat,b.mat") == "a.mat,b.mat"


@pytest.mark.parametrize("quick", [False, True])
def test_the_notebooks_own_parameters_pass(quick):
    assert {job.name for job in plan_jobs([], quick, {})} >= NEEDS.keys()


@pytest.mark.parametrize(
    ("notebook", "given", "message"),
    [
        ("08", dict(antennas=300), "antennas must be at most 256"),
        ("07", dict(users=300), "users must be at most 256"),
        ("05", dict(stream_grid=[1, 300]), "stream_grid must be at most 256"),
        ("08", dict(element_grid=[16, 1100]), "element_grid reaches 1,100, where the dense"),
        ("04", dict(elements=1100), "elements reaches 1,100, where the dense"),
        ("11", dict(dense_limit=4096), "element_grid reaches 4,096.* lower dense_limit"),
        ("11", dict(element_grid=[16, 10**8]), "element_grid must be at most 8,388,608"),
        ("03", dict(elements=10000), "elements must be at most 8,192"),
        ("06", dict(elements=1), "elements must be at least 2"),
        ("10", dict(elements=1), "elements must be at least 2"),
    ],
)
def test_an_impossible_size_blames_its_parameter(notebook, given, message):
    with pytest.raises(ValueError, match=rf"^{notebook}_\w+: {message}"):
        plan_jobs([notebook], False, given)


def test_stems_must_fit_the_smallest_surface():
    with pytest.raises(ValueError, match="least of element_grid"):
        check(dict(stems=8, element_grid=[16, 8]))
