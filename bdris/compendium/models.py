"""The channel model that a notebook's parameter `model` chooses."""

from dataclasses import dataclass
from typing import Any

from ..model.channel import Channel


@dataclass(frozen=True)
class ChannelModel:
    """A way to draw channels. `Study.channel_model` makes one."""

    keywords: dict[str, Any]

    def draw(self, elements: int, antennas: int, users: int, seed: int, realisation: int = 0) -> Channel:
        """One realisation of the channel."""
        keywords = {"k_factor": 0} | self.keywords
        return Channel.rician(elements, antennas, users, seed, realisation=realisation, **keywords)
