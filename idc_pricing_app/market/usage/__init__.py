"""What requests, tenants and links have carried over time."""
