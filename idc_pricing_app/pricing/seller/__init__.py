"""Sellers at posted prices: the interface, a fixed list, and the seller that learns from its sales."""
