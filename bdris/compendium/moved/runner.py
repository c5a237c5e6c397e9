"""The path of `bdris.runner.command` in version 1.0."""

from bdris.runner.command import main

if __name__ == "__main__":
    raise SystemExit(main())
