"""Lumped nodes, and the links between them."""
