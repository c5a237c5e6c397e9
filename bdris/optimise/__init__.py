"""From a channel to a design: the precoder, the local searches, the joint design and the baselines."""
