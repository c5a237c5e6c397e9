"""From a channel to a design: stage 2, the searches, the joint design and the paper's baselines."""
