"""Outputs, the energy ledger and fields, from a solved state."""
