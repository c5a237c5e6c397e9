"""Write example_channels.mat beside this file: eight realisations, stacked on the last axis as in MATLAB."""

from pathlib import Path

import numpy as np
from scipy.io import savemat

import bdris

scene = {
    "k_factor": 2.0,
    "user_distance": [60.0, 90.0, 120.0],
    "station_angle": np.radians(-30),
    "departure_angle": np.radians(10),
    "user_angles": np.radians([-5, 20, 45]),
}
channels = [bdris.Channel.rician(32, 4, 3, seed=0, realisation=index, **scene) for index in range(8)]
savemat(
    Path(__file__).with_name("example_channels.mat"),
    {"H": np.stack([c.H for c in channels], axis=-1), "E": np.stack([c.E for c in channels], axis=-1)},
)
