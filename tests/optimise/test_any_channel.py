"""What must hold on every channel that physics gives."""

import warnings
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_physical, gaussian, quick, rates, seeds

import bdris
from bdris.model.channel import steering


def correlated(matrix, rho):
    values, vectors = np.linalg.eigh(rho ** abs(np.subtract.outer(*[np.arange(len(matrix))] * 2)))
    return (vectors * np.sqrt(abs(values))) @ vectors.T @ matrix


def without(matrix, rows):
    matrix = matrix.copy()
    matrix[rows] = 0
    return matrix


def sight(rng, matrix, spread):
    return steering(len(matrix), 0.3 + spread * rng.uniform(-1, 1, matrix.shape[1]))


def rank_one(matrix):
    return np.outer(matrix[:, 0], matrix[0])


KINDS = {
    "rayleigh": lambda rng, H, E: (H, E),
    "real": lambda rng, H, E: (H.real, E.real),
    "imaginary": lambda rng, H, E: (H.real, 1j * E.real),
    "nearly real": lambda rng, H, E: (H.real + 1e-5j * H.imag, E.real),
    "line of sight": lambda rng, H, E: (sight(rng, H, 1), rank_one(sight(rng, E, 1))),
    "rays": lambda rng, H, E: (sight(rng, H, 1), sight(rng, E, 1)),
    "close rays": lambda rng, H, E: (sight(rng, H, 0.02), sight(rng, E, 0.02)),
    "broadside": lambda rng, H, E: (np.ones(H.shape), -np.ones(E.shape)),
    "mirror": lambda rng, H, E: (E.conj(), E),
    "retrodirective": lambda rng, H, E: (E, E),
    "orthogonal": lambda rng, H, E: (np.linalg.qr(H).Q, np.linalg.qr(E).Q),
    "correlated": lambda rng, H, E: (correlated(H, 0.999), correlated(E, 0.999)),
    "same place": lambda rng, H, E: (H[:, [0, *range(H.shape[1])]], E),
    "silent user": lambda rng, H, E: (np.c_[0 * H[:, 0], H], E),
    "silent leaf": lambda rng, H, E: (without(H, -1), without(E, -1)),
    "silent stem": lambda rng, H, E: (without(H, 0), without(E, 0)),
    "silent half": lambda rng, H, E: (without(H, slice(len(H) // 2)), without(E, slice(len(H) // 2))),
    "apart": lambda rng, H, E: (without(H, slice(len(H) // 2)), without(E, slice(len(H) // 2, None))),
    "single precision": lambda rng, H, E: (H.astype(np.complex64), rank_one(E).astype(np.complex64)),
}
sizes = st.tuples(st.sampled_from([1, 2, 3, 6, 16, 24]), st.integers(1, 3), st.integers(1, 4))


def draw(kind, size, seed, scale=1):
    rng, (n, antennas, users) = np.random.default_rng(seed), size
    H, E = KINDS[kind](rng, scale * gaussian(rng, n, users), gaussian(rng, n, antennas))
    return bdris.Channel(H, E)


def recorded(function, *arguments, **options):
    """The result and the DesignWarnings. Any other warning, such as an overflow, is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", bdris.DesignWarning)
        return function(*arguments, **options), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("kind", KINDS)
@quick(6)
@given(sizes, seeds, st.integers(0, 1))
def test_2m_minus_1_stems_do_as_well_as_fully_connected(kind, size, seed, spare):
    channel = draw(kind, size, seed)
    n = channel.elements
    stem = bdris.stem(n, min(max(2 * channel.streams - 1, 0) + spare, n - 1))
    for method in ("ub-sosup", "sosup", "quasi-newton", "joint"):
        (few, notes), (full, _) = (
            recorded(bdris.maximize_utility, channel, a, 10 / n**2, 1, method=method)
            for a in (stem, bdris.fully(n))
        )
        assert_physical(few.surface)
        reached, wanted = few.value, full.value
        if (kind, method) == ("orthogonal", "quasi-newton"):  # many surfaces tie in gain, but not in rate
            reached, wanted = (bdris.channel_gain(channel, design.surface) for design in (few, full))
        assert reached >= wanted * (1 - (2e-2 if notes else 1e-4))
        if kind in ("rayleigh", "real", "imaginary", "line of sight", "single precision", "same place"):
            assert not notes or method == "sosup"


@pytest.mark.parametrize("kind", KINDS)
@quick(8)
@given(
    sizes,
    seeds,
    st.sampled_from([1e-30, 1e-3, 1, 1e3, 1e30]),
    st.sampled_from(["wsr", "mmf", "ee"]),
    st.sampled_from(bdris.optimise.utility.METHODS[:-2]),
    st.data(),
)
def test_every_design_is_physical_and_within_its_limits(kind, size, seed, scale, utility, method, data):
    channel = draw(kind, size, seed, scale)
    n = channel.elements
    groups = data.draw(st.sampled_from([g for g in (1, 2, 3) if n % g == 0]))
    architecture = bdris.cluster(n, groups, data.draw(st.integers(0, min(4, n // groups - 1))))
    assert_within_limits(channel, architecture, utility, method)


@pytest.mark.parametrize("method", ["psla", "pp-admm"])
@pytest.mark.parametrize(
    ("kind", "scale"), [("real", 1), ("silent user", 1e-30), ("line of sight", 1), ("same place", 1e30)]
)
def test_the_baselines_are_physical_and_within_their_limits(kind, scale, method):
    assert_within_limits(draw(kind, (6, 2, 2), 0, scale), bdris.fully(6), "wsr", method)


def assert_within_limits(channel, architecture, utility, method):
    design, _ = recorded(bdris.maximize_utility, channel, architecture, 0.5, 1, utility, method)
    assert_physical(design.surface)
    assert np.linalg.norm(design.precoder) ** 2 <= 0.5 * (1 + 1e-12)
    F = channel.effective(design.surface)
    if np.linalg.norm(F) < 1e9:  # past that, the interference left is the rounding of F·W
        np.testing.assert_allclose(design.rates, rates(F, design.precoder, 1), rtol=1e-6, atol=1e-9)
        assert design.rates.sum() <= bdris.sum_rate_bound(channel, 0.5, 1) * (1 + 1e-9)
    assert np.isfinite(design.rates).all()
    assert bdris.channel_gain(channel, design.surface) <= bdris.gain_bound(channel) * (1 + 1e-9)


@pytest.mark.parametrize("method", ["ub-sosup", "sosup", "ls", "quasi-newton", "joint", "psla", "pp-admm"])
def test_scale_changes_nothing(method):
    def value(h, e):
        channel = draw("rayleigh", (8, 2, 2), 0)
        scaled = bdris.Channel(h * channel.H, e * channel.E)
        return recorded(bdris.maximize_utility, scaled, bdris.fully(8), 1, (h * e) ** 2, method=method)[
            0
        ].value

    expected = value(1, 1)
    for scales in ((1e-30, 1e-30), (1e30, 1e30), (1e-30, 1e30)):
        assert value(*scales) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("strength", [0, 1e-20])
@pytest.mark.parametrize("utility", ["wsr", "ee"])
def test_a_user_without_signal_costs_the_others_nothing(utility, strength):
    ratios = []
    for seed, (antennas, users) in enumerate(product(range(1, 6), repeat=2)):
        channel = draw("rayleigh", (8, antennas, users), seed)
        surface = bdris.maximize_gain(channel, bdris.fully(8))
        crowded = bdris.Channel(np.c_[strength * channel.E[:, 0], channel.H], channel.E)
        alone, together = (bdris.precode(c, surface, 1, 1, utility).value for c in (channel, crowded))
        ratios.append(together / alone)
    # The extra user changes the starting points, so a single channel may end on another local maximum.
    assert np.median(ratios) == pytest.approx(1, rel=1e-5)
    assert np.mean(ratios) > 0.997


@pytest.mark.parametrize("method", bdris.optimise.gain.METHODS)
def test_real_channels_come_near_the_bound(method):
    channel = draw("real", (64, 4, 4), 0)
    surface = bdris.maximize_gain(channel, bdris.stem(64, 7), method)
    assert bdris.channel_gain(channel, surface) > 0.9 * bdris.gain_bound(channel)


@pytest.mark.parametrize("method", [name for name in bdris.optimise.gain.METHODS if name != "ls"])
def test_stems_without_signal_are_named(method):
    channel = draw("silent half", (32, 2, 2), 0)
    with pytest.warns(bdris.DesignWarning, match="stems .*carry no signal"):
        bdris.maximize_gain(channel, bdris.stem(32, 3), method)


@pytest.mark.parametrize("utility", ["wsr", "mmf", "ee"])
def test_a_zero_channel_gives_zero_rates_and_says_why(utility):
    channel = bdris.Channel(np.zeros((4, 2)), np.ones((4, 2)))
    design, notes = recorded(bdris.maximize_utility, channel, bdris.tree(4), 1, 1, utility)
    assert "H or E is zero" in notes[0]
    assert design.rates.tolist() == [0, 0]
    assert bdris.sum_rate_bound(channel, 1, 1) == 0
