"""The path of `bdris.runner.parameters` in version 1.0."""

from bdris.runner.parameters import *  # noqa: F403
