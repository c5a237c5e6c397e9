"""Which users to serve, and which of them gets the strongest direction of E.

A local search changes neither choice, so the joint design and our closed form try several. A *candidate* is
a set of users with a target that serves them. Notebook 10 shows why, and notebook 19 derives the targets.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..model.bounds import weighted_rate_bound
from ..model.channel import Channel
from ..model.design import Objective
from ..sosup.targets import bound_target
from .precoding import score_of, starting_levels, user_sets
from .score import TINY

Target = tuple[Array, Array]  # the thin factors of X = left · rightᴴ

SHORTLIST = 4  # of the sets of one size, of the users who may get the strongest direction, and of the result
NEGLIGIBLE = 0.005  # a set that can add less than this fraction to the utility is not tried


class Candidate(NamedTuple):
    target: Target  # meant for `channel.decoupled`
    amplitudes: Array  # of all K users in the virtual uplink: equal in the set, and zero outside it
    bound: float  # on the score of any design that serves only this set


class Candidates:
    """The candidates of one problem. `sizes` lists the numbers of users to serve, from all of them down."""

    def __init__(self, channel: Channel, objective: Objective) -> None:
        channel = channel.decoupled
        # In a basis of the two links, nothing that follows depends on N.
        self._basis, links = np.linalg.qr(np.hstack([channel.H, channel.E]))
        self._channel = Channel(links[:, : channel.users], links[:, channel.users :], channel.D)
        F = _ideal_channel(self._channel, bound_target(self._channel))
        self.uplink = score_of(objective, F)
        self._level = max(starting_levels(self.uplink, F))

        # Sorting the users by strength makes the targets independent of how they are numbered.
        rows = self.uplink.scale * (F if channel.has_direct else self._channel.H.conj().T)
        weights = self.uplink.weights
        order = np.argsort(-weights * np.linalg.norm(rows, axis=1), kind="stable")
        order = order[weights[order] > 0]
        self._sets = [order]
        if self.uplink.chooses_users:
            self._sets = [order[row > 0] for row in user_sets(rows[order], weights[order], min(F.shape))]
        self.sizes = sorted({len(users) for users in self._sets}, reverse=True)

    def best(self, size: int, to_beat: float) -> list[Candidate]:
        """The few that would do best on an ideal surface, among the sets whose bound is above a score."""
        bounds = [(self._bound(users), users) for users in self._sets if len(users) == size]
        found = []
        for bound, users in sorted(bounds, key=lambda pair: -pair[0])[:SHORTLIST]:
            if bound > to_beat + NEGLIGIBLE:
                amplitudes = np.zeros(self._channel.users)
                amplitudes[users] = self._level / np.sqrt(size)
                targets = targets_for(Channel(*self._links_of(users)))
                found += [Candidate(target, amplitudes, bound) for target in targets]
        found.sort(key=lambda one: -self.score(one, _ideal_channel(self._channel, one.target)))
        return [
            Candidate((self._basis @ V, self._basis @ P), x, bound) for (V, P), x, bound in found[:SHORTLIST]
        ]

    def score(self, candidate: Candidate, F: Array) -> float:
        """The score of this F when the candidate's users get equal powers."""
        return self.uplink.score(F, self.uplink.variables(candidate.amplitudes))[0]

    def _links_of(self, users: Array) -> tuple[Array, Array, Array]:
        """H, E and D for these users alone, at unit power and noise."""
        channel, scale = self._channel, self.uplink.scale[users]
        return channel.H[:, users] * scale.T, channel.E, channel.D[users] * scale

    def _bound(self, users: Array) -> float:
        rate = weighted_rate_bound(*self._links_of(users), self.uplink.weights[users])
        least_power = self.uplink.circuit if self.uplink.utility == "ee" else 1
        return float(np.log(rate / least_power + TINY))


def _ideal_channel(channel: Channel, target: Target) -> Array:
    """F if Θ were the target itself, which no reciprocal circuit quite is."""
    left, right = target
    return channel.D + (channel.H.conj().T @ left) @ (right.conj().T @ channel.E)


def targets_for(channel: Channel) -> list[Target]:
    """The paper's target, the reversed one and the polar ones, for users sorted from the strongest."""
    if channel.streams < 2:  # all of them are the same, or there is none
        return [bound_target(channel)] if channel.streams else []
    # Pairing the strongest direction of H with the weakest of E evens out the singular values of F.
    V, P = channel.directions
    reverse = _in_phase_with_direct_link(channel, V, P[:, ::-1])
    return [bound_target(channel), reverse, *polar_targets(channel)]


def polar_targets(channel: Channel) -> list[Target]:
    """Targets that give each of the first M users one direction of E, and each in turn the strongest."""
    M, (_, P), targets = channel.streams, channel.directions, []
    strengths = channel.links[1].strengths[:M]
    for first in range(min(M, SHORTLIST)):
        served = np.roll(channel.H[:, :M], -first, axis=1)
        # The heavier a column, the less its user hears of the other directions. So the weak ones weigh most.
        U, _, Wh = np.linalg.svd(served * (strengths[-1] / strengths) ** 2, full_matrices=False)
        targets.append(_in_phase_with_direct_link(channel, U @ Wh, P))
    return targets


def _in_phase_with_direct_link(channel: Channel, left: Array, right: Array) -> Target:
    if not channel.has_direct:
        return left, right
    overlaps = np.diagonal((left.conj().T @ channel.H) @ channel.D @ (channel.E.conj().T @ right))
    return left * np.exp(1j * np.angle(overlaps)), right
