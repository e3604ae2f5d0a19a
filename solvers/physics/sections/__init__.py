"""Fluids that are well mixed across each section of one coordinate: what ducts and stratified tanks share."""
