"""From simulated runs to estimates with confidence intervals."""
