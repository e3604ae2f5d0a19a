"""Radiation between faces: their geometry, their view factors, and the net heat of each."""
