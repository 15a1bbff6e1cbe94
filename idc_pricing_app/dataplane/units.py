"""Conversions between the units that switches count in and those that are sold, and a time before all others."""

MBIT_PER_BYTE = 8e-6
KBIT_PER_MBIT = 1000

LONG_AGO = float("-inf")
"""The time of something that has not happened yet, such as a first probe. Every real time is later."""
