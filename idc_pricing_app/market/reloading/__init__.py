"""Bringing the store in line with a new config."""
