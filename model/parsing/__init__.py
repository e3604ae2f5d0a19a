"""From what was written to checked sections."""
