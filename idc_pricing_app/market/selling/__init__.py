"""How prices are set and offered. ``way_of_selling`` is the interface, and ``clearing`` and ``posted`` implement it."""
