"""Generated markets, the evaluation in the paper, and simulation on a virtual clock."""
