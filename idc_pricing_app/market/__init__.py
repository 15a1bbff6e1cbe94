"""The live market. ``rules`` decides. Each file here loads, applies a rule and saves, in one transaction."""
