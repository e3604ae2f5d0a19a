"""Moving a mesh to a slightly different shape, with its topology kept."""
