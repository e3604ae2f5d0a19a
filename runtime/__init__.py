"""What every layer stands on: errors, MPI, the import of DOLFINx, the cache and memory."""
