"""Writing channel files, and reading the advice in messages, for the tests of several folders."""

import json
import re
import struct
import zlib

import h5py
import numpy as np
import scipy.io


def write(path, **variables):
    suffix = path.suffix.lower()
    if suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.update(variables)
        return path
    with path.open("wb") as stream:
        if suffix == ".mat":
            scipy.io.savemat(stream, variables)
        else:
            np.savez(stream, **variables)
    return path


def compressed(whole):
    """A MAT file of one variable, as -v7 stores it."""
    packed = zlib.compress(whole[128:])
    return whole[:128] + struct.pack("<II", 15, len(packed)) + packed


def gaussian(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).standard_normal((*shape, 2)) @ [1, 1j]


def cells(*arrays):
    box = np.empty((1, len(arrays)), object)
    for place, array in enumerate(arrays):
        box[0, place] = array
    return box


def sizes_of(channels):
    """R, N, K and L."""
    return len(channels), channels[0].elements, channels[0].users, channels[0].antennas


def drawn(**shapes):
    return {name: gaussian(*shape, seed=seed) for seed, (name, shape) in enumerate(shapes.items())}


def formulas_in(message):
    """The formulas that a message gives to paste, in order."""
    return [json.loads(text) for text in re.findall(r'formula=(".*Theta.*")$', str(message), re.MULTILINE)]


def assert_gives(channels, theta, expected):
    """The channels' effective channels for this Θ are the expected ones, in order."""
    assert len(channels) == len(expected)
    for channel, F in zip(channels, expected, strict=True):
        ours = channel.H.conj().T @ theta @ channel.E + (0 if channel.direct is None else channel.direct)
        np.testing.assert_allclose(ours, np.reshape(F, ours.shape) if np.ndim(F) < 2 else F, atol=1e-9)
        assert np.ndim(F) < 2 or ours.shape == np.shape(F)
