"""The REST API, its metrics and the dashboard, as one WSGI app."""
