"""Infinite chains, solved on finite parts of them."""
