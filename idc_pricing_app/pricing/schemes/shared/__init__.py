"""What several of the paper's schemes have in common."""
