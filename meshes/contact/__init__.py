"""Which parts of an assembly touch, and the quadrature on faces that touch but share no nodes."""
