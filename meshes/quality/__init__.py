"""Measuring, checking and repairing cells."""
