"""The path of `bdris.runner.reports` in version 1.0."""

from bdris.runner.reports import *  # noqa: F403
