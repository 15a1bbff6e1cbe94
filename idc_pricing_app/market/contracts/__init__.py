"""What was sold: making, resizing, moving and settling contracts."""
