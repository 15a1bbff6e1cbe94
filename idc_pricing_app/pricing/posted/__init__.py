"""Posted prices: demand learnt from sales, and the tariff that follows from it. docs/posted-method.md explains it."""
