"""The kinds of endpoint. Each says which frames on a port are a request's, and how they leave at the far end."""
