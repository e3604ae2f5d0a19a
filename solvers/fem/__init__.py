"""Function spaces, numbering, assembly and quadrature. Nothing here knows a case."""
