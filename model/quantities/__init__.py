"""Units, expressions, and values that vary."""
