"""What the notebooks share: sweeps, stored results, figures, claims, and the runner."""

from .intervals import interval
from .study import Study
from .sweeps import sweep

__all__ = ["Study", "interval", "sweep"]
