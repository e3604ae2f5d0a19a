"""Naming parts of a boundary by position."""
