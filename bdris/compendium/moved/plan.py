"""The path of `bdris.runner.plan` in version 1.0."""

from bdris.runner.plan import *  # noqa: F403
