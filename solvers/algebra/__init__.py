"""Newton's method, linear solvers and multigrid."""
