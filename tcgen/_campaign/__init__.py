"""The experiment of `tcgen validate --campaign`: approximate against exact MVA on random networks."""
