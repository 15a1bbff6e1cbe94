"""The inner loops, in C. ``setup.py`` builds them at install time, and a call lets other threads run."""
