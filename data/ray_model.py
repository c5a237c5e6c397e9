from pathlib import Path

import numpy as np
import pandas as pd

import bdris

PATHS = pd.read_csv(Path(__file__).with_name("ray_paths.csv"))


def at_surface(paths, elements):
    # A column for each path: its gain times the response of the array.
    row, column = np.divmod(np.arange(elements)[:, None], 8)
    azimuth, elevation, phase = np.radians(paths[["azimuth", "elevation", "phase"]].to_numpy().T)
    half_waves = column * np.sin(azimuth) * np.cos(elevation) + row * np.sin(elevation)
    return 10 ** (paths.gain_db.to_numpy() / 20) * np.exp(1j * (phase + np.pi * half_waves))


def draw_channel(elements, antennas, users, rng, realisation):
    if realisation > PATHS.scene.max() or users > PATHS.user.max() + 1:
        raise ValueError("ray_paths.csv has too few scenes or users for this run")
    links = dict(list(PATHS[PATHS.scene == realisation].groupby("user")))
    sines = np.sin(np.radians(links[-1].station_azimuth.to_numpy()))
    E = at_surface(links[-1], elements) @ np.exp(1j * np.pi * np.outer(sines, np.arange(antennas)))
    rows_of_users = np.array([at_surface(links[k], elements).sum(axis=1) for k in range(users)])
    return bdris.Channel(H=rows_of_users.conj().T, E=E)
