"""The price search behind item and route: simulated annealing. docs/method.md explains it."""
