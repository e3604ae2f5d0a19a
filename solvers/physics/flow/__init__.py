"""Moving fluids: their velocity, and the heat that they carry."""
