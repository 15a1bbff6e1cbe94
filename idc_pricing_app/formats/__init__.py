"""Readers and writers of the files that users keep: requests, topologies, configs and exports."""
