"""Functions over plain data. None of them reads the store or the time."""
