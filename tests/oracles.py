"""The paper's formulas, dense and naive, and channels of every kind, for the tests to check against."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import bdris

POWER, NOISE = 0.1, 1e-14
seeds = st.integers(0, 2**31)


def quick(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, database=None)


@st.composite
def architectures(draw, largest_group=7):
    groups, size = draw(st.integers(1, 3)), draw(st.integers(1, largest_group))
    return bdris.cluster(groups * size, groups, draw(st.integers(0, size - 1)))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_surface(architecture, seed):
    vector = np.random.default_rng(seed).standard_normal(architecture.complexity)
    return bdris.Surface.from_vector(architecture, vector)


def cayley(B, z0=50):
    identity = np.eye(len(B))
    return np.linalg.solve(identity + 1j * z0 * B, identity - 1j * z0 * B)


def effective(channel, surface):
    theta = cayley(-1j * surface.admittance(), surface.z0)
    return (0 if channel.direct is None else channel.direct) + channel.H.conj().T @ theta @ channel.E


def rates(F, W, noise):
    noise, users = np.broadcast_to(noise, len(F)), range(len(F))
    interference = [sum(abs(F[k] @ W[:, j]) ** 2 for j in users if j != k) for k in users]
    return np.array(
        [np.log1p(abs(F[k] @ W[:, k]) ** 2 / (interference[k] + noise[k])) for k in users]
    ) / np.log(2)


def assert_physical(surface):
    B, theta = surface.susceptance(), surface.scattering()
    assert np.isfinite(B).all()
    assert np.array_equal(B, B.T)
    assert not B[~surface.architecture.mask()].any()
    np.testing.assert_allclose(theta, theta.T, atol=1e-12)
    np.testing.assert_allclose(theta @ theta.conj().T, np.eye(len(B)), atol=1e-12)
    # Rounding B moves Θ by up to ‖S‖ times the machine's epsilon.
    assert surface.peak < 1e10
    np.testing.assert_allclose(theta, cayley(B, surface.z0), atol=1e-13 * (10 + surface.peak))


@st.composite
def masks(draw, largest=9):
    """Any symmetric pattern, from empty to nearly full, often in several pieces."""
    n, rng = draw(st.integers(1, largest)), np.random.default_rng(draw(seeds))
    upper = np.triu(rng.random((n, n)) < draw(st.sampled_from([0.1, 0.25, 0.5, 0.8])), 1)
    return upper | upper.T


def in_pieces():
    """Twelve shuffled ports: a ring, a star, a pair and an isolated port."""
    mask = np.zeros((12, 12), bool)
    for n, m in ((0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (7, 5), (7, 6), (7, 8), (9, 10)):
        mask[n, m] = mask[m, n] = True
    order = np.random.default_rng(0).permutation(12)
    return bdris.graph(mask[order][:, order])


def inductor_admittance(part):
    reactance = 2 * np.pi * part.carrier * part.shunt_inductance
    return 0 if reactance == np.inf else 1 / (reactance / part.shunt_quality + 1j * reactance)


def varactor_admittance(part, C):
    omega = 2 * np.pi * part.carrier
    series = part.resistance + 1j * omega * part.series_inductance + 1 / (1j * omega * C)
    return inductor_admittance(part) + 1 / series


def components_of(surface):
    """Each component's admittance, read off Y by Kirchhoff's law."""
    Y, (n, m) = surface.admittance(), np.nonzero(np.triu(surface.architecture.mask()))
    assert not Y[~surface.architecture.mask()].any()
    return np.where(n == m, Y.sum(1)[n], -Y[n, m])


def assert_made_of(surface, part):
    """Every component is a value that the part can take, with its loss."""
    y = components_of(surface)
    if isinstance(part, bdris.Varactor):
        omega = 2 * np.pi * part.carrier
        series = 1 / (y - inductor_admittance(part))
        setting, (low, high) = 1 / (omega * (omega * part.series_inductance - series.imag)), part.capacitance
        np.testing.assert_allclose(y, varactor_admittance(part, setting), atol=1e-12)
    else:
        setting, low, high = y.imag, -part.limit, part.limit
        np.testing.assert_allclose(y.real, abs(y.imag) / part.quality, atol=1e-12)
    share = (setting - low) / (high - low)
    assert -1e-9 <= share.min() <= share.max() <= 1 + 1e-9
    if part.bits:
        levels = share * (2**part.bits - 1)
        np.testing.assert_allclose(levels, levels.round(), atol=1e-6)
