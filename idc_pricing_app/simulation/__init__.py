"""The operator's market on a virtual clock, with workloads and baselines to compare it with."""
