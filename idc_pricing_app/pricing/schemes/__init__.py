"""One pricing scheme a file. ``registry`` names them."""
