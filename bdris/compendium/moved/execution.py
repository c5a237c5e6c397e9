"""The path of `bdris.runner.execution` in version 1.0."""

from bdris.runner.execution import *  # noqa: F403
