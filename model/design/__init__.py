"""The sections that ask for design work: sweeps, optimisation and calibration."""
