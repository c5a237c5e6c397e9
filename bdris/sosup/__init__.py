"""The paper's projection: its targets, the Takagi factor, the fit on a pattern, the dense reference."""
