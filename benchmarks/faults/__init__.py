"""The real market, store and data plane under seeded faults, against an auditor that keeps its own books."""
