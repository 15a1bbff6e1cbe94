"""The live market, by job. A use case loads, applies a rule from the ``rules`` beside it, and saves."""
