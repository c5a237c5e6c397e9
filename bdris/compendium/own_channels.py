"""A reader's own channels, as the parameters of notebook 12 describe them."""

import ast
import math
import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import real_number, warn, whole_number
from ..files.channels import read
from ..files.layout import LayoutArguments
from ..model.channel import Channel

PLAUSIBLE_SNR_DB = (-40.0, 60.0)
PARAMETERS = {name: name for name in ("formula", *LayoutArguments._fields)} | {"h": "h_name", "e": "e_name"}
ARGUMENT = re.compile(rf"""(?<!\S)({"|".join(PARAMETERS)})=("(?:[^"\\\n]|\\.)*"|'[^'\\\n]*'|-?\d+)""")


def read_channels(parameters: Mapping[str, Any], find: Callable[[str], Path]) -> list[Channel]:
    """The first `max_realisations` channels in `path`, scaled to `snr_db` if that is given.

    `find` turns each path into a file. Errors and warnings give their advice as options of the command.
    """
    path, most, target = (parameters.get(name) for name in ("path", "max_realisations", "snr_db"))
    paths = [find(os.fspath(one)) for one in ([path] if isinstance(path, str | os.PathLike) else path or [])]
    layout = LayoutArguments(*(parameters.get(PARAMETERS[name]) for name in LayoutArguments._fields))
    most = None if most is None else whole_number("max_realisations", most)
    try:
        channels, warnings = read(paths, parameters.get("formula"), layout, most)
    except ValueError as error:
        raise ValueError(_as_options(str(error))) from error.__cause__
    for warning in warnings:
        warn(_as_options(warning))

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
    """
    gain = np.mean([_mean_gain(channel) for channel in channels])
    power, noise = (real_number(name, parameters[name]) for name in ("power_dbm", "noise_dbm"))
    return 10 * math.log10(gain) + power - noise if gain else -math.inf


def summary(channels: Sequence[Channel], parameters: Mapping[str, Any]) -> str:
    first, count = channels[0], len(channels)
    how_many = f"{count} realisation{'s' * (count > 1)}"
    if count == parameters.get("max_realisations"):
        how_many += " (as many as max_realisations allows)"
    return (
        f"Read {how_many}: N={first.elements}, K={first.users}, L={first.antennas}, "
        f"{'no' if first.direct is None else 'with a'} direct link.\n"
        f"{'The SNR is' if parameters.get('snr_db') is None else 'Scaled to an SNR of'} "
        f"{round(snr_db(channels, parameters), 1) + 0:.1f} dB, from one antenna through a random Θ."
    )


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
        Channel(
            factor * channel.H, channel.E, direct=None if channel.direct is None else factor * channel.direct
        )
        for channel in channels
    ]


def _as_options(message: str) -> str:
    """Each `h="A"` of `load_channels` becomes `-p h_name A`."""

    def option(match: re.Match[str]) -> str:
        try:
            value = str(ast.literal_eval(match[2]))
        except (SyntaxError, ValueError):  # not advice, but a part of a name
            return match[0]
        # Around MATLAB's transposes, double quotes are easier to read, where no shell acts inside them.
        is_plain = "'" in value and value.isprintable() and not set(value) & set('"$`\\!')
        return f"-p {PARAMETERS[match[1]]} " + (f'"{value}"' if is_plain else shlex.quote(value))

    return ARGUMENT.sub(option, message)
