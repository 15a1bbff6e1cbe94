"""Users' files, read and written: requests, topologies, YAML, CSV and plots."""
