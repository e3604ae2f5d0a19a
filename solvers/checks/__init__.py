"""Refusals and warnings about a problem and its solution."""
