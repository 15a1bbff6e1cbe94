"""Volumes that must arrive by a deadline."""
