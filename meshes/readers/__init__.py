"""Mesh and CAD files from other programs."""
