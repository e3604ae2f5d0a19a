"""What switches or steers during a run."""
