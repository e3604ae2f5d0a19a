"""Incompressible Navier-Stokes flow with buoyancy, in one system with the heat balance."""
