"""The sections of a case file, one module each."""
