"""Selling at posted prices: the tariff comes first, and each request is answered at once."""
