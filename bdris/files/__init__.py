"""Channels in from MATLAB, NumPy and HDF5 files (docs/channels.md), and designs out (docs/files.md)."""

from .channels import load_channels
from .designs import load_design, save_design
from .hardware import export_parts, export_touchstone
from .touchstone import load_coupling

__all__ = [
    "export_parts",
    "export_touchstone",
    "load_channels",
    "load_coupling",
    "load_design",
    "save_design",
]
