"""The `bdris-reproduce` command, which runs the notebooks and assembles their results."""

import sys

# Under JupyterLab, nbformat's validator spends seconds at import on a grammar of web addresses, which no
# notebook's schema needs. It does without if the import fails.
if "rfc3987_syntax" not in sys.modules:
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    try:
        import nbformat  # noqa: F401
    finally:
        del sys.modules["rfc3987_syntax"]
