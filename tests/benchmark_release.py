"""The joint design's CPU time and sum rate against an earlier release's, measured in turn on each channel.

git worktree add ../bdris-1.3 45e315e && .venv/bin/python tests/benchmark_release.py ../bdris-1.3 [CHANNELS]
"""

import importlib.util
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import bdris

# The Rician factor, and the groups and stems of a cluster of 64 elements.
CASES = [(0, 1, 0), (0, 16, 3), (0, 4, 15), (0, 1, 1), (0, 1, 3), (0, 1, 7), (10, 1, 3), (10, 1, 7)]


def import_release(checkout):
    spec = importlib.util.spec_from_file_location("release", Path(checkout, "bdris", "__init__.py"))
    release = sys.modules["release"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(release)
    return release


def time_and_rate(package, k_factor, groups, stems, realisation):
    channel = package.Channel.rician(64, 4, 4, k_factor=k_factor, realisation=realisation)
    start = time.process_time()
    design = package.maximize_utility(channel, package.cluster(64, groups, stems), power=0.1, noise=1e-14)
    return time.process_time() - start, design.value


if __name__ == "__main__":
    packages, channels = (bdris, import_release(sys.argv[1])), int(sys.argv[2]) if sys.argv[2:] else 100
    threadpool_limits(1)
    for case in CASES:
        runs = [[time_and_rate(package, *case, r) for package in packages] for r in range(channels)]
        seconds, rate = np.divide(*np.mean(runs, axis=0))
        name = f"κ = {case[0]}, {bdris.cluster(64, *case[1:])}"
        print(f"{name}: {seconds:.2f} of the time, {rate:.2%} of the rate", flush=True)
