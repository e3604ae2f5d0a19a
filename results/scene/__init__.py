"""A field or a mesh made ready for drawing: linear cells, their surface, liquids, and cuts."""
