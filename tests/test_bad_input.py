"""Each mistake gets an error that names its cause."""

import numpy as np
import pytest

import bdris

CHANNEL, TREE, HUGE = bdris.Channel.rayleigh(8, 2, 2), bdris.tree(8), 65_536
ONES = np.ones((8, 2))


def design(power=1, noise=1, **options):
    return bdris.maximize_utility(CHANNEL, TREE, power, noise, **options)


def huge_surface():
    return bdris.Surface.from_vector(bdris.single(HUGE), np.zeros(HUGE))


MISTAKES = {
    "Q < N": lambda: bdris.stem(8, 8),
    "stems must be at least 0": lambda: bdris.stem(8, -1),
    "whole number": lambda: bdris.stem(8, 1.5),
    "G=3 does not divide N=8": lambda: bdris.group(8, 3),
    "groups must be at least 1": lambda: bdris.forest(8, 0),
    "neighbours must be 4 or 8": lambda: bdris.mesh(2, 4, 6),
    "columns must be at least 1": lambda: bdris.mesh(2, 0),
    "not list.*extending.md.*256 users": lambda: bdris.maximize(np.linalg.norm, [CHANNEL], TREE),
    "not tuple.*sample of channels": lambda: bdris.maximize_utility((CHANNEL,), TREE, 1, 1),
    "tolerance must be positive": lambda: bdris.maximize(np.linalg.norm, CHANNEL, TREE, tolerance=0),
    "H must be finite, but holds NaN": lambda: bdris.Channel(ONES * np.nan, ONES),
    "E must be finite, but holds infinity": lambda: bdris.Channel(ONES, ONES * np.inf),
    r"carrier .* the text '3.5e9'.* 3.5e\+9": lambda: bdris.Varactor(carrier="3.5e9"),
    "mesh of 100000×100000 elements is past the limit": lambda: bdris.mesh(10**5, 10**5),
    "groups with N=80000 is past the limit": lambda: bdris.group(80_000, [8000] * 10),
    "ndarray is not an architecture": lambda: bdris.project(np.eye(8), TREE.mask()),
    "must hold numbers": lambda: bdris.Channel([["a"]], ONES),
    r"\(2, 8\) and \(8, 2\)": lambda: bdris.Channel(ONES.T, ONES),
    "non-empty": lambda: bdris.Channel(ONES[:, :0], ONES),
    "past the limits": lambda: bdris.Channel.rayleigh(10**9, 4, 4),
    "k_factor": lambda: bdris.Channel.rician(8, 2, 2, k_factor=-3),
    "k_factor needs one value": lambda: bdris.Channel.rician(8, 2, 2, k_factor=[1, 2, 3]),
    "use Channel.rician": lambda: bdris.Channel.rayleigh(8, 2, 2, k_factor=3),
    "correlation must be from 0 to 1": lambda: bdris.Channel.rayleigh(8, 2, 2, correlation=90),
    "user_distance needs one value": lambda: bdris.Channel.rayleigh(8, 2, 2, user_distance=[1, 2, 3]),
    "architecture has 9 elements": lambda: bdris.maximize_gain(CHANNEL, bdris.tree(9)),
    "bdris.graph makes one": lambda: bdris.maximize_gain(CHANNEL, TREE.mask()),
    "unknown method 'magic'": lambda: bdris.maximize_gain(CHANNEL, TREE, "magic"),
    "unknown method 'best'": lambda: design(method="best"),
    "unknown utility": lambda: design(utility="joy"),
    "unknown takagi": lambda: design(takagi="half"),
    "power must be positive": lambda: design(power=-1),
    "noise must be positive": lambda: design(noise=[1, 0]),
    "weights must not be negative": lambda: design(weights=[1, -1]),
    "weights needs one value": lambda: design(weights=[1, 1, 1]),
    "efficiency must be at most 1": lambda: design(efficiency=2),
    "z0 must be positive": lambda: design(z0=0),
    "fully-connected surfaces only": lambda: design(method="psla"),
    "weighted sum rate only": lambda: design(method="pp-admm", utility="ee"),
    "X must be 8×8": lambda: bdris.project(ONES, TREE),
    "X must be finite": lambda: bdris.project(np.full((8, 8), np.nan), TREE),
    "N=8 rows": lambda: bdris.maximize_gain(CHANNEL, TREE).apply(ONES.T),
    "the mask would be a dense": lambda: bdris.tree(HUGE).mask(),
    "the scattering matrix would be a dense": lambda: huge_surface().scattering(),
    "the susceptance matrix would be a dense": lambda: huge_surface().susceptance(),
    "the target would be a dense": lambda: bdris.project(
        np.broadcast_to(1.0, (HUGE, HUGE)), bdris.tree(HUGE)
    ),
    "A stem with Q = 2M−1": lambda: bdris.maximize_gain(
        bdris.Channel.rayleigh(HUGE, 1, 1), bdris.fully(HUGE)
    ),
    "dense matrix A": lambda: bdris.reference.project(np.eye(256), bdris.stem(256, 7)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_error_names_the_cause(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()


@pytest.mark.parametrize(
    "call",
    [
        lambda channels: bdris.channel_gain(channels, np.eye(8)),
        lambda channels: bdris.gain_bound(channels),
        lambda channels: bdris.sum_rate_bound(channels, 1, 1),
        lambda channels: bdris.synthesize(np.eye(8), channels, TREE),
        lambda channels: bdris.redesign(channels, design(method="ub-sosup"), bdris.Tunable()),
    ],
)
def test_a_list_of_channels_is_refused_by_name(call):
    with pytest.raises(TypeError, match="expected one Channel, not list"):
        call([CHANNEL])
