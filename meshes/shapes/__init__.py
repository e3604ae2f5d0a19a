"""The geometries that a case can name."""
