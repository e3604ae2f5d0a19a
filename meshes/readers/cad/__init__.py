"""STEP, IGES and BREP solids, through OpenCASCADE."""
