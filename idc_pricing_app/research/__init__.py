"""What the offline commands do, as functions for researchers."""
