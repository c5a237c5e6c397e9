"""The joint design's CPU time and sum rate against an earlier release's, measured in turn on each channel.

git worktree add ../bdris-1.2 cc6872f && .venv/bin/python tests/benchmark_release.py ../bdris-1.2
"""

import importlib.util
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import bdris

CHANNELS = 40


def import_release(checkout):
    spec = importlib.util.spec_from_file_location("release", Path(checkout, "bdris", "__init__.py"))
    release = sys.modules["release"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(release)
    return release


def time_and_rate(package, k_factor, stems, realisation):
    channel = package.Channel.rician(64, 4, 4, k_factor=k_factor, realisation=realisation)
    start = time.process_time()
    design = package.maximize_utility(channel, package.stem(64, stems), power=0.1, noise=1e-14)
    return time.process_time() - start, design.value


if __name__ == "__main__":
    packages = bdris, import_release(sys.argv[1])
    threadpool_limits(1)
    for k_factor, stems in product((0, 10), (3, 7)):
        runs = [[time_and_rate(package, k_factor, stems, r) for package in packages] for r in range(CHANNELS)]
        seconds, rate = np.divide(*np.mean(runs, axis=0))
        print(f"κ = {k_factor}, Q = {stems}: {seconds:.2f} of the time, {rate:.2%} of the rate", flush=True)
