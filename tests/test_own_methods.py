"""A user's method is scored on the true channel, and a user's architecture stays out of the verdicts."""

import numpy as np
import pandas as pd
import pytest
from oracles import NOISE, POWER, rates
from test_odd_sizes import verdicts_of  # noqa: F401

import bdris

SIZES = dict(
    elements=6, element_grid=[6], antennas=2, users=2, stems=1, stem_grid=[1],
    realisations=1, trace_tolerance=0.1,
)  # fmt: skip
TRUE = bdris.Channel.rayleigh(6, 2, 2)
# A design for a channel that is not the true one, and a hundred times as strong.
DELUDED = "bdris.maximize_utility(bdris.Channel(10 * channel.H[::-1], channel.E), stem, 0.1, 1e-14)"


@pytest.fixture(params=["07", "08"])
def row_of(request, tmp_path):
    def run(result):
        own = f'MY_METHODS = {{"mine": lambda channel, stem, *powers: {result}}}'
        request.getfixturevalue("verdicts_of")(request.param, own=own, **SIZES)
        rows = pd.read_csv(tmp_path / "data" / f"fig{request.param}.csv")
        return rows.set_index("method").loc["mine"]

    return run


def sum_rate(theta, W):
    return rates(TRUE.H.conj().T @ theta @ TRUE.E, W, NOISE).sum()


def test_a_design_for_another_channel_gets_its_true_rate(row_of):
    design = eval(DELUDED, dict(bdris=bdris, channel=TRUE, stem=bdris.stem(6, 1)))
    row = row_of(DELUDED)
    assert row.value == pytest.approx(sum_rate(design.surface.scattering(), design.precoder))
    assert row.value < bdris.sum_rate_bound(TRUE, POWER, NOISE) < design.value
    assert row.fits_stem


def test_a_pair_keeps_its_precoder_and_a_theta_that_no_stem_gives_is_named(row_of, capsys):
    row = row_of("(np.roll(np.eye(6), 1, axis=0), 0.2 * np.eye(2))")
    assert row.value == pytest.approx(sum_rate(np.roll(np.eye(6), 1, axis=0), 0.2 * np.eye(2)))
    assert "mine (does not fit the stem)" in capsys.readouterr().out


def test_a_precoder_over_the_power_limit_is_refused(row_of):
    with pytest.raises(ValueError, match="precoder of mine uses 2 W, over the power limit of 0.1 W"):
        row_of("(np.eye(6), np.eye(2))")


def test_an_architecture_of_ones_own_is_drawn_and_stays_out_of_the_verdicts(verdicts_of, capsys):  # noqa: F811
    sizes = dict(elements=8, antennas=2, users=2, stem_grid=[2], group_grid=[1], realisations=2)
    alone = verdicts_of("06", **sizes)
    # A stem that is better than any of the grid would change the verdict on the region, if it counted.
    assert verdicts_of("06", own='MY_ARCHITECTURES = {"my stem": bdris.stem(8, 3)}', **sizes) == alone != []
    assert "my stem" in capsys.readouterr().out


@pytest.mark.parametrize("utility", ["wsr", "mmf", "ee", "capacity"])
def test_the_best_precoder_is_that_of_precode_for_a_surface_and_for_its_theta(utility):
    drawn = bdris.Channel.rayleigh(6, 3, 2, direct_db=-10)
    channel = bdris.Channel(drawn.H, drawn.E, drawn.direct, coupling=0.1 * np.ones((6, 6)))
    surface, options = bdris.maximize_gain(channel, bdris.stem(6, 1)), dict(utility=utility)
    expected = bdris.precode(channel, surface, POWER, NOISE, **options).precoder
    for given in (surface, surface.scattering()):
        W = bdris.best_precoder(channel, given, POWER, NOISE, **options)
        np.testing.assert_allclose(W @ W.conj().T, expected @ expected.conj().T, rtol=1e-4)


def test_the_best_precoder_for_one_user_is_the_matched_filter_whatever_theta_is():
    channel, theta = bdris.Channel.rayleigh(6, 3, 1), 0.5 * np.roll(np.eye(6), 1, axis=0)
    F = channel.H.conj().T @ theta @ channel.E
    rate = bdris.user_rates(channel, theta, bdris.best_precoder(channel, theta, POWER, NOISE), NOISE)
    assert rate == pytest.approx(np.log2(1 + POWER * np.linalg.norm(F) ** 2 / NOISE))


def test_precode_sends_a_plain_theta_to_best_precoder():
    with pytest.raises(TypeError, match=r"bdris\.best_precoder"):
        bdris.precode(TRUE, np.eye(6), POWER, NOISE)
