"""Upper bounds on revenue, and the exact programs that prove them."""
