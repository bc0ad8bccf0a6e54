"""Random times: distributions, the phases that stand in for them, logs of measured times, and schedules."""
