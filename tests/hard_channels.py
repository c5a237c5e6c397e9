"""Families of channels on which it matters which users are served, for the tests and the benchmarks.

The joint design's rule was chosen on seeds 0 to 29 of "alike", "clustered" and "rician". Each family gives H
and E for an 8×8 array of half-wavelength spacing.
"""

from itertools import combinations, product

import numpy as np
from oracles import gaussian

import bdris

N = 64
ROW, COLUMN = np.divmod(np.arange(N), 8)
PORTS = np.c_[np.zeros(N), COLUMN, ROW] / 2  # in wavelengths, on the wall x = 0


def alike(rng, users, antennas):
    """Users that share most of their channel, and a base station with one strong antenna."""
    H = gaussian(rng, N, 1) + 0.5 * gaussian(rng, N, users)
    return H, gaussian(rng, N, antennas) * [1, 0.1, 0.05, 0.01][:antennas]


def clustered(rng, users, antennas):
    """A few plane waves of unequal strength, which all terminals share."""

    def link(paths, terminals):
        azimuth, elevation = np.radians(rng.uniform([30, -30], [150, 30], (paths, 2))).T
        phases = np.outer(COLUMN, np.cos(azimuth) * np.cos(elevation)) + np.outer(ROW, np.sin(elevation))
        waves = np.exp(1j * np.pi * phases) * 10 ** (-rng.exponential(8, paths) / 20)
        return waves @ gaussian(rng, paths, terminals)

    return link(6, users), link(5, antennas)


def rician(rng, users, antennas):
    channel = bdris.Channel.rician(N, antennas, users, int(rng.integers(2**31)), k_factor=10)
    return channel.H, channel.E


def near_and_far(rng, users, antennas):
    """Correlated Rayleigh fading, with users from 10 to 200 m away."""
    model = dict(correlation=0.95, user_distance=rng.uniform(10, 200, users))
    channel = bdris.Channel.rayleigh(N, antennas, users, int(rng.integers(2**31)), **model)
    return channel.H, channel.E


def room(rng, users, antennas):
    """Rays traced in a box by the method of images, with up to one reflection along each axis."""
    size = rng.uniform([40, 40, 20], [120, 120, 30])
    ports = PORTS + [0, size[1] / 2, size[2] / 2]

    def link(points):
        total = 0
        for walls in product((None, 1), (None, 0, 1), (None, 0, 1)):
            images = points.copy()
            for axis, wall in enumerate(walls):
                if wall is not None:
                    images[:, axis] = 2 * wall * size[axis] - images[:, axis]
            distance = np.linalg.norm(ports[:, None] - images, axis=2)
            total = total + (-0.4) ** (3 - walls.count(None)) * np.exp(-2j * np.pi * distance) / distance
        return total

    station = rng.uniform(0.2, 0.9, 3) * size + np.outer(np.arange(antennas), [0, 0.5, 0])
    return link(rng.uniform(0.1, 0.9, (users, 3)) * size).conj(), link(station)


FAMILIES = {family.__name__: family for family in (alike, clustered, rician, near_and_far, room)}


def draw(family, seed, users=4, antennas=4, weighted=False):
    """A channel, a noise power that puts the strongest mode at 15 to 45 dB for unit power, and weights."""
    rng = np.random.default_rng(seed)
    H, E = FAMILIES[family](rng, users, antennas)
    noise = (np.linalg.norm(H, 2) * np.linalg.norm(E, 2)) ** 2 / 10 ** rng.uniform(1.5, 4.5)
    return bdris.Channel(H, E), noise, rng.uniform(0.3, 2, users) if weighted else np.ones(users)


def with_users(channel, users):
    users = list(users)
    return bdris.Channel(channel.H[:, users], channel.E, channel.D[users], channel.coupling)


def subsets(users):
    return [list(chosen) for size in range(1, users) for chosen in combinations(range(users), size)]
