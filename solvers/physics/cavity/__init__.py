"""Enclosed gas, in a double wall or between panes, whose convection comes from a correlation."""
