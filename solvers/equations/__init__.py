"""What a term is, and the system that sums the terms."""
