"""An import path that version 1.0 documented."""
