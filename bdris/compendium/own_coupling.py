"""The name that `bdris.load_coupling` had in version 1.2."""

from ..files.touchstone import load_coupling as read_coupling

__all__ = ["read_coupling"]
