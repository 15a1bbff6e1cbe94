"""What a tenant does: submit, change and cancel requests, and place standing orders."""
