import math

import pytest

from bdris.runner.parameters import check, parse
from bdris.runner.plan import plan_jobs

PAPER = dict(elements=64, users=4, stems=7, toy_elements=8, toy_groups=2, toy_stems=1)


def check_one(name, value):
    """As in a notebook with the paper's sizes, whose default for any other parameter is a list of numbers."""
    check({name: [1]} | PAPER, {name: value})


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
        ("model", "{'k_factor': (10, inf)}", {"k_factor": [10, math.inf]}),
        ("h_name", "1e3", "1e3"),
        ("h_name", "None", None),
        ("stack_axis", "-1", -1),
        ("formula", "G{r}.' * Theta * H", "G{r}.' * Theta * H"),
        ("snr_db", "None", None),
        ("utility", "capacity", "capacity"),
        ("bits", "None", None),
        ("quality", "inf", math.inf),
        ("size_grid", "[16,2],[32,4]", [[16, 2], [32, 4]]),
        ("resistance_grid", "0,1.5", [0, 1.5]),
        ("direct_grid_db", "-20", [-20]),
        ("other", "print(1)", "print(1)"),
        (
            "other",
            "{'a': ((1, -inf), [inf]), 'inf': 'inf'}",
            {"a": [[1, -math.inf], [math.inf]], "inf": "inf"},
        ),
        ("varactor", "{'capacitance': (3e-13, 2e-12)}", {"capacitance": [3e-13, 2e-12]}),
        ("spacing_grid", "0.5", [0.5]),
        ("error_grid_db", "-inf,-20", [-math.inf, -20]),
        ("inductor_quality", "inf", math.inf),
        ("coupling", "1e3", "1e3"),
        ("coupling", "None", None),
    ],
)
def test_good_values(name, text, value):
    assert parse(name, text) == value
    check_one(name, value)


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
        ("toy_stems", "4", "size of a group"),
        ("power_dbm", "inf", "finite"),
        ("z0", "0", "positive"),
        ("share", "1.1", "at most 1"),
        ("weights", "1,2", "there are 4 users"),
        ("weights", "0,0,0,0", "not all zero"),
        ("model", "{'distance': 3}", "unexpected keyword argument 'distance'"),
        ("model", "{'user_distance': -3}", "user_distance must be positive"),
        ("bits", "0", "None or a whole number"),
        ("resistance_grid", "-1", "at least 0"),
        ("limit", "0", "positive"),
        ("nearest_distance", "-5", "positive"),
        ("far_users", "1.5", "whole number"),
        ("model", "3", "model is not valid.*mapping"),
        ("utility", "speed", "one of wsr, mmf, ee"),
        ("users", "None", "users must be a whole number"),
        ("other_grid", "[]", "non-empty list.* a number"),
        ("bandwidth_grid_mhz", "wide", "non-empty list.* number"),
        ("spacing_grid", "-0.5", "spacing_grid must be .* positive"),
        ("neighbour_correlation", "90", "from 0 to 1"),
        ("sight_k_factor", "-3", "at least 0"),
        ("tap_grid", "0", "tap_grid must be .* at least 1"),
        ("subcarriers", "0", "subcarriers must be .* at least 1"),
        ("radiation_efficiency", "95", "radiation_efficiency must be .* at most 1"),
        ("line_impedance_grid", "0", "line_impedance_grid must be .* positive"),
        ("line_loss_grid_db", "-1", "line_loss_grid_db must be .* at least 0"),
        ("model", "{'k_factor': [1, 2, 3]}", "model is not valid: k_factor"),
        ("inductor_quality", "0", "positive number or inf"),
        ("other", "{'a': {1, 2}}", "but not {1, 2}"),
        ("other", "[1j]", "but not 1j"),
        ("other", "{1: 2}", "keys of a dict must be text"),
    ],
)
def test_impossible_values(name, text, message):
    with pytest.raises(ValueError, match=message):
        check_one(name, parse(name, text))


def test_several_files_or_one_with_a_comma_in_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in ("a.mat,b.mat", "[a.mat, b.mat]", "['a.mat', 'b.mat']"):
        assert parse("path", text) == ["a.mat", "b.mat"]
    (tmp_path / "a.mat,b.mat").touch()
    assert parse("path", "a.mat,b.mat") == "a.mat,b.mat"


@pytest.mark.parametrize("quick", [False, True])
def test_the_notebooks_own_parameters_pass(quick):
    assert len(plan_jobs([], quick, {})) >= 14


def test_stems_must_fit_the_smallest_surface():
    with pytest.raises(ValueError, match=r"stems must stay below element_grid \(8\)"):
        check(dict(stems=8, element_grid=[16, 8]), {})


def test_a_grid_of_other_things_than_numbers_needs_no_rule():
    check(dict(method_grid=["ls"]), dict(method_grid=parse("method_grid", "'sosup'")))


@pytest.mark.parametrize(
    "given",
    [
        dict(stem_grid=[1, 8]),
        dict(stem_grid=[1, 63]),
        dict(group_grid=[1, 4, 16]),
        dict(group_grid=[64]),
        dict(stems=15),
        dict(users=2, antennas=3),
        dict(elements=12, group_grid=[1, 2], stem_grid=[1, 11]),
    ],
    ids=str,
)
def test_quick_commands_of_the_first_release_still_run(given):
    jobs = plan_jobs([], True, given)
    assert {int(job.name[:2]) for job in jobs} >= set(range(1, 14))
    for job in jobs:
        assert all(job.values.get(name, value) == value for name, value in given.items())


def test_a_quick_number_of_elements_yields_to_a_value_that_needs_more(write_notebook, capsys):
    parameters = "elements = 64; stem_grid = [1, 12]; users = 4; realisations = 100"
    quick = dict(elements=8, stem_grid=[1], users=2, realisations=2)
    write_notebook("01_a", parameters, quick=quick)
    assert plan_jobs([], True, dict(stem_grid=[7]))[0].values["elements"] == 8
    [job] = plan_jobs([], True, dict(stem_grid=[8]))
    assert job.overrides == dict(stem_grid=[8], users=2, realisations=2)
    assert capsys.readouterr().out.count("01_a keeps its full number of elements") == 1
    with pytest.raises(ValueError, match="stem_grid must stay below elements"):
        plan_jobs([], True, dict(stem_grid=[64]))


def test_a_later_notebook_that_cannot_take_a_value_is_left_out_unless_it_is_asked_for(write_notebook, capsys):
    write_notebook("07_old", "elements = 64; stems = 3")
    write_notebook("18_new", "elements = 8; stems = 3; quality = 50")
    assert [job.name for job in plan_jobs([], False, dict(stems=20))] == ["07_old"]
    assert "Leaving out 18_new: stems must stay below elements (8)" in capsys.readouterr().out
    for only, given in [(["07", "18"], dict(stems=20)), ([], dict(stems=20, quality=10))]:
        with pytest.raises(ValueError, match="^18_new: stems must"):
            plan_jobs(only, False, given)


def test_users_reaches_every_notebook_and_may_be_none_only_for_a_file(write_notebook):
    write_notebook("07_simulated", "users = 4")
    write_notebook("12_own", "path = 'example.mat'; users = None")

    def users(only, **given):
        return [job.values["users"] for job in plan_jobs(only, False, given)]

    assert users([], users=2) == [2, 2]
    assert users([], users=2, path="mine.mat") == [2, 2]
    assert users(["12"], users=2) == [2]
    assert users(["12"], users=parse("users", "None")) == [None]
    with pytest.raises(ValueError, match="^07_simulated: users must be a whole number"):
        users([], users=None)


def test_a_notebook_without_the_tag_is_told_of_it(write_notebook, capsys):
    write_notebook("07_tagged", "realisations = 3")
    path = write_notebook("18_mine", "realisations = 3")
    path.write_text(path.read_text().replace('"parameters"', ""))
    with pytest.raises(ValueError, match='18_mine has no cell with the tag "parameters"') as refusal:
        plan_jobs(["18"], False, dict(realisations=2))
    assert "choose from" not in str(refusal.value).lower()
    assert len(plan_jobs([], False, dict(realisations=2))) == 2
    assert "18_mine has no cell with the tag" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("only", "numbers"),
    [(["01-09"], range(1, 10)), (["8-10", "2"], [2, 8, 9, 10]), (["notebooks/07_stems.ipynb"], [7])],
)
def test_notebooks_are_selected_by_number_range_or_name(only, numbers):
    assert [int(job.name[:2]) for job in plan_jobs(only, False, {})] == list(numbers)


@pytest.mark.parametrize(
    ("cell", "given"),
    [
        ("method = 'psla'; error = 0.0; share = 50", {}),
        ("method = 'joint'; error = 0.1; share = 0.5", dict(method="psla", error=0, share=50)),
        ("model = 'resnet'; component = 'diode'; weights = 'equal'; users = ['a']; elements = [4, 8]", {}),
        ("elements = 8; groups = 3", {}),
    ],
)
def test_our_rules_leave_a_user_s_own_parameters_alone(write_notebook, cell, given):
    write_notebook("20_mine", cell)
    assert plan_jobs([], False, given)[0].overrides == given


def test_our_notebooks_keep_their_rules():
    with pytest.raises(ValueError, match="method must be one of"):
        plan_jobs(["12"], False, dict(method="psla"))
