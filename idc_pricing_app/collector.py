"""Python's search for cycles stops every thread, and takes a fifth of the time that the imports do."""

import gc

_OBJECTS_BETWEEN_SEARCHES = 50_000


def search_seldom() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
