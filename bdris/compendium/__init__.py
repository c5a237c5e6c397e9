"""What the notebooks share: sweeps, stored results, figures and claims."""

from .. import old_paths
from .intervals import interval
from .study import Study
from .sweeps import sweep

__all__ = ["Study", "interval", "sweep"]

__getattr__ = old_paths.attribute_of(__name__)
