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
    return channel.H.conj().T @ cayley(surface.susceptance(), surface.z0) @ channel.E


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
