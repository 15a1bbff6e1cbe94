"""B4 for Mininet, a private test bed, and the scenarios that ``idc-pricing emulate`` runs on it."""
