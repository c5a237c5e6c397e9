"""A reader's own channels, as the parameters of notebook 12 describe them."""

import filecmp
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import real_number, warn, whole_number
from ..files.channels import read
from ..files.layout import LayoutArguments
from ..files.touchstone import load_coupling
from ..model.channel import Channel
from .settings import home

EXAMPLE, EXAMPLE_USERS = "data/example_channels.mat", 3
PLAUSIBLE_SNR_DB = (-40.0, 60.0)
LAYOUT = ("h_name", "e_name", *LayoutArguments._fields[2:])  # the notebook's names for these arguments


def read_channels(parameters: Mapping[str, Any], find: Callable[[str], Path]) -> list[Channel]:
    """Read the channels that notebook 12's parameters describe.

    Errors and warnings give their advice as the notebook's parameters, such as `formula="…"`.

    Parameters
    ----------
    parameters : mapping
        `path`, and `power_dbm` and `noise_dbm` in dBm. The others may be missing or None:
        `max_realisations`, `snr_db` in dB, and the arguments of `load_channels`, with `h_name` and
        `e_name` for `h` and `e`. `coupling` names a Touchstone file, which is read at `carrier` in hertz
        (or at the `component`'s own carrier), and renormalised to `z0` in ohms.
    find : callable
        Turns each name in `path` into the path of a file.

    Returns
    -------
    list of Channel
        The first `max_realisations` channels, scaled to `snr_db` if that is given.
    """
    path, most, target = (parameters.get(name) for name in ("path", "max_realisations", "snr_db"))
    paths = [find(os.fspath(one)) for one in ([path] if isinstance(path, str | os.PathLike) else path or [])]
    layout = LayoutArguments(*map(parameters.get, LAYOUT))
    most = None if most is None else whole_number("max_realisations", most)
    users = None if parameters.get("users") is None else whole_number("users", parameters["users"])
    # `-p users 2` reaches every notebook, and must not stop a run of them all.
    if users not in (None, EXAMPLE_USERS) and _is_the_example(paths):
        warn(f"the example file has {EXAMPLE_USERS} users, so its own K is used, and not users = {users}")
        users = None
    channels, warnings = read(paths, parameters.get("formula"), layout, users, most)
    for warning in warnings:
        warn(warning)
    if parameters.get("coupling") is not None:
        channels = _coupled(channels, find(os.fspath(parameters["coupling"])), parameters)

    found = snr_db(channels, parameters)
    if target is not None:
        return _scaled(channels, real_number("snr_db", target) - found)
    low, high = PLAUSIBLE_SNR_DB
    if not low <= found <= high:
        fault = (
            "high: the channels may lack their path loss" if found > high else "low: the units may be wrong"
        )
        warn(
            f"the SNR is {found:.0f} dB at these powers, which is implausibly {fault}. Set power_dbm and "
            "noise_dbm to suit the channels, or scale them to a stated SNR, as with -p snr_db 10"
        )
    return channels


def snr_db(channels: Sequence[Channel], parameters: Mapping[str, Any]) -> float:
    """The mean SNR of a user, when one antenna sends all the power and the surface is set at random.

    That is P·(‖D‖² + ‖H‖²‖E‖²/N) / (K·L·σ²), averaged over the channels.

    Parameters
    ----------
    channels : sequence of Channel
        The realisations.
    parameters : mapping
        `power_dbm` and `noise_dbm`, which are P and σ² in dBm.

    Returns
    -------
    float
        The signal-to-noise ratio in dB, which is −inf if all the channels are zero.
    """
    gain = np.mean([_mean_gain(channel) for channel in channels])
    power, noise = (real_number(name, parameters[name]) for name in ("power_dbm", "noise_dbm"))
    return 10 * math.log10(gain) + power - noise if gain else -math.inf


def summary(channels: Sequence[Channel], parameters: Mapping[str, Any]) -> str:
    """Describe the channels, so that the reader can check what was read.

    Parameters
    ----------
    channels : sequence of Channel
        What `read_channels` returned.
    parameters : mapping
        The parameters that it was given.

    Returns
    -------
    str
        Two lines: the sizes and whether there is a direct link, and the SNR in dB.
    """
    first, count = channels[0], len(channels)
    how_many = f"{count} realisation{'s' * (count > 1)}"
    if count == parameters.get("max_realisations"):
        how_many += " (as many as max_realisations allows)"
    return (
        f"Read {how_many}: N={first.elements}, K={first.users}, L={first.antennas}, "
        f"{'with a' if any(channel.has_direct for channel in channels) else 'no'} direct link"
        f"{'' if first.coupling is None else ', and mutual coupling'}.\n"
        f"{'The SNR is' if parameters.get('snr_db') is None else 'Scaled to an SNR of'} "
        f"{round(snr_db(channels, parameters), 1) + 0:.1f} dB, from one antenna through a random Θ."
    )


def _coupled(channels: Sequence[Channel], path: Path, parameters: Mapping[str, Any]) -> list[Channel]:
    if (method := parameters.get("method")) in ("sosup", "ls"):
        raise ValueError(f'method "{method}" cannot design for mutual coupling: take "ub-sosup" or "joint"')
    component = parameters.get("component")
    keywords = component if isinstance(component, Mapping) else getattr(component, "__dict__", {})
    carrier = keywords.get("carrier", parameters["carrier"])
    coupling = load_coupling(path, channels[0].elements, carrier, parameters["z0"])
    return [replace(channel, coupling=coupling) for channel in channels]


def _is_the_example(paths: Sequence[Path]) -> bool:
    example = home() / EXAMPLE
    return len(paths) == 1 and example.is_file() and filecmp.cmp(paths[0], example, shallow=False)


def _mean_gain(channel: Channel) -> float:
    reflected = (np.linalg.norm(channel.H) * np.linalg.norm(channel.E)) ** 2 / channel.elements
    direct = 0 if channel.direct is None else np.linalg.norm(channel.direct) ** 2
    return float((direct + reflected) / (channel.users * channel.antennas))


def _scaled(channels: Sequence[Channel], gain_db: float) -> list[Channel]:
    """F times one factor, so that the realisations, the users and the two paths keep their proportions."""
    if not abs(gain_db) < 2000:
        raise ValueError("the channels cannot be scaled to snr_db: they are zero, or it is out of all range")
    factor = 10 ** (gain_db / 20)
    return [
        replace(channel, H=factor * channel.H, direct=None if channel.direct is None else factor * channel.D)
        for channel in channels
    ]
