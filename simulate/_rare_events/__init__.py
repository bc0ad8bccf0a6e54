"""Rare-event simulation by importance splitting."""
