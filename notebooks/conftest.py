"""Settings for nbval."""


def pytest_collectstart(collector):
    # In JupyterLab a sweep says where its rows are. A notebook that was saved with such a note must pass.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/markdown",)
