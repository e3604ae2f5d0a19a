"""Thin cells along the walls of a moving fluid, where its thermal boundary layer lies."""
