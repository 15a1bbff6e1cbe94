"""The live market: the slot clock, requests, clearings, contracts, billing, and their store."""
