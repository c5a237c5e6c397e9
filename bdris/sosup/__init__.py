"""The paper's projection, SOSUP: its targets, the Takagi factor, the least-squares fit and the reference."""
