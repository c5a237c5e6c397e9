"""The `bdris-reproduce` command, which runs the notebooks and assembles their results."""
