"""Distributions and schedules that fit the times in a log."""
