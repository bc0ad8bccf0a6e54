"""The linear systems of absorbing chains: reachability probabilities and rewards until absorption."""
