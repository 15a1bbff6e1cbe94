"""The running controller. Only this package imports Ryu or os-ken."""
