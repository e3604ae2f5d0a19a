"""Time steps, events and restart."""
