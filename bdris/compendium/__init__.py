"""What the notebooks share: sweeps, stored results, figures and claims."""

from pathlib import Path

from .intervals import interval
from .study import Study
from .sweeps import sweep

__all__ = ["Study", "interval", "sweep"]

# In version 1.0 the runner's modules were in this folder. The files in moved/ keep those paths importable.
__path__.append(str(Path(__file__).with_name("moved")))
