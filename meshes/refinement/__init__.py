"""Splitting cells, and putting new nodes on the true surface."""
