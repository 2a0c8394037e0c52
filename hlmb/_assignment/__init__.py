"""Ranked assignments and marginal association probabilities, for a cost matrix from the caller."""
