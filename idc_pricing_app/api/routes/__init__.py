"""The routes under /v1, one file a subject. Each route's docstring is its description in the OpenAPI document."""

from . import invoices, operations, orders, prices, requests, tenants, usage
from .blueprint import v1
from .writes import document_the_key

document_the_key(v1.paths)

__all__ = ["invoices", "operations", "orders", "prices", "requests", "tenants", "usage", "v1"]
