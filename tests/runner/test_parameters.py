import math

import pytest

from bdris.runner.parameters import check, parse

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
        ("utility", "speed", "one of wsr, mmf, ee"),
        ("path", "missing.mat", "no file 'missing.mat'"),
    ],
)
def test_impossible_values(name, text, message):
    with pytest.raises(ValueError, match=message):
        check(PAPER | {name: parse(name, text)})


def test_stems_must_fit_the_smallest_surface():
    with pytest.raises(ValueError, match="least of element_grid"):
        check(dict(stems=8, element_grid=[16, 8]))
