"""Working on a solved field: gathering, cutting and sampling it."""
