"""Channels in from MATLAB and NumPy files, and designs out. docs/files.md describes the formats."""

from .channels import load_channels
from .designs import load_design, save_design
from .hardware import export_parts, export_touchstone

__all__ = ["export_parts", "export_touchstone", "load_channels", "load_design", "save_design"]
