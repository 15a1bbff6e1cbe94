"""Tenants: what each may see, what each is told, and the answers kept for their retries."""
