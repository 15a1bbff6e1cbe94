"""Selling by clearing: the bids come first, and one search a slot prices them together."""
