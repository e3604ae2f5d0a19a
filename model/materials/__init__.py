"""Material properties, and the library of them."""
