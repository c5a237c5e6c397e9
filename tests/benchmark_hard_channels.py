"""The joint design against its rivals, on channels that its rule was not chosen on.

.venv/bin/python tests/benchmark_hard_channels.py [CHANNELS]   # of each family and case; the default is 20
"""

import sys
from itertools import product

from hard_channels import FAMILIES, N, draw, subsets, with_users

import bdris
from bdris.compendium import sweep

FIRST_SEED = 1000
CASES = {
    "K = L = 4": {},
    "unequal weights": dict(weighted=True),
    "K = 5, L = 3": dict(users=5, antennas=3),
}


def solve(realisation, family, case):
    channel, noise, weights = draw(family, FIRST_SEED + realisation, **CASES[case])
    everyone = list(range(channel.users))

    def value(architecture, users=everyone, method="joint"):
        problem = with_users(channel, users), architecture, 1, noise
        return bdris.maximize_utility(*problem, method=method, weights=weights[users]).value

    enough, few = bdris.stem(N, 7), bdris.stem(N, 2)
    ours = value(enough)
    ratios = {"PSLA": ours / value(bdris.fully(N), method="psla")}
    if realisation % 4 == 0:  # these two take most of the time
        ratios["its best subset"] = ours / max(value(enough, users) for users in subsets(channel.users))
        ratios["pp-ADMM, Q = 2"] = value(few) / value(few, method="pp-admm")
    return [dict(rival=rival, ratio=ratio) for rival, ratio in ratios.items()]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    rows = sweep(solve, {"family": list(FAMILIES), "case": list(CASES)}, realisations=count)
    for rival, by in product(rows.rival.unique(), ("family", "case")):
        ratios = rows[rows.rival == rival].groupby(by).ratio
        table = ratios.agg(channels="size", mean="mean", worst="min", behind=lambda r: sum(r < 0.99))
        print(f"\nThe joint design / {rival}. It is behind if it loses over 1%\n{table.round(4)}")
