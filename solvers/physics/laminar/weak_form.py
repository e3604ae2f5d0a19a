"""The equations of laminar flow, in UFL: Boussinesq's approximation, with properties that depend on temperature.

    ρ (∂u/∂t + u·∇u) = ∇·(2μ ε(u)) − ∇p + b(T) e_up        ∇·u = 0        ∂H/∂t + u·∇H = conduction and sources

Each form is what its equation gains. The enthalpy H, the buoyancy b and ln μ are interpolated between their values
at the temperature's nodes.
"""

from typing import Any

import numpy as np
import ufl

from simmerx.runtime.backend import dolfinx
from simmerx.solvers.physics.laminar.taylor_hood import TaylorHood

# The subdomains: the fluid's cells; outlets; inlets and outlets; walls that move or slip; and slip on no plane of axes.
CELLS, OUTLETS, OPEN, WALLS, OBLIQUE = range(5)
# The cells again, for a rule of one point: in one kernel with another rule, FFCx takes its values for constants.
MIDPOINTS = 5
_GRAD_DIV = 1.5  # a bulk viscosity, over the density, the typical speed and the size of a cell
_NITSCHE = 60.0  # the penalty on flow through a slip wall; ample for quadratic simplices


class WeakForm:
    """The functions, constants and forms on one mesh."""

    def __init__(self, elements: TaylorHood) -> None:
        fem, space = dolfinx.fem, elements.space
        self._mesh = mesh = space.domain.mesh
        self._revolved, dimension = space.domain.axisymmetric, space.dimension
        vectors, linear = elements.velocity.functions, elements.pressure.functions
        self.velocity, self.pressure = fem.Function(vectors), fem.Function(linear)
        self.enthalpy, self.buoyancy, self.log_viscosity = (fem.Function(space.functions) for _ in range(3))
        self.linear_enthalpy = fem.Function(linear)
        self.head = fem.Function(linear)  # height over the middle of an outlet that opens into its own fluid
        self.chord = fem.Function(linear)  # half the square of the height, at the corners of the cells
        self.up = fem.Constant(mesh, np.zeros(dimension))
        # The density; typical values of ν, α and the speed; and the homotopy's factor on viscosity and conduction.
        self.density, self.kinematic, self.diffusivity, self.speed, self.easing = (
            fem.Constant(mesh, 1.0) for _ in range(5)
        )
        self._v, self._q, self._w = map(ufl.TestFunction, (vectors, linear, space.functions))
        self._normal, self._radius = ufl.FacetNormal(mesh), ufl.SpatialCoordinate(mesh)[0]
        # The cell's own metric, the same whichever corner comes first: the covariance of its points, and the inverse.
        reference = (np.eye(dimension) - 1 / (dimension + 1)) / ((dimension + 1) * (dimension + 2))
        jacobian, inverse = ufl.Jacobian(mesh), ufl.JacobianInverse(mesh)
        self._covariance = jacobian * ufl.as_matrix(reference.tolist()) * jacobian.T
        self._metric = inverse.T * ufl.as_matrix((np.linalg.inv(reference) / 12).tolist()) * inverse

    def _over(self, integrand: Any, subdomain: int, degree: int = 5) -> Any:
        if self._revolved:
            integrand, degree = 2 * np.pi * self._radius * integrand, degree + (degree > 1)
        measure = ufl.dx if subdomain in (CELLS, MIDPOINTS) else ufl.ds
        return integrand * measure(subdomain, domain=self._mesh, degree=degree)

    def _divergence(self, vector: Any) -> Any:
        return ufl.div(vector) + (vector[0] / self._radius if self._revolved else 0)

    def _streamline_damping(self, field: Any, test: Any, diffusivity: Any) -> Any:
        """Local projection: it damps the variation of u·∇ within each cell, where the flow outruns diffusion.

        Unlike SUPG it needs no residual, so it holds with any source and in time, and it conserves heat.
        """
        u, metric = self.velocity, self._metric
        time = 1 / ufl.sqrt(
            64 * ufl.dot(u, metric * u) + 9216 * (self.easing * diffusivity) ** 2 * ufl.inner(metric, metric)
        )
        first, second = (ufl.grad(ufl.dot(ufl.grad(each), u)) for each in (field, test))
        return time * ufl.inner(ufl.dot(first, self._covariance), second)

    def inertia(self) -> Any:
        """The momentum, over the density."""
        return self._over(ufl.dot(self.velocity, self._v), CELLS)

    def momentum(self) -> Any:
        u, v, n, density = self.velocity, self._v, self._normal, self.density
        # The weight of a layered fluid bends the pressure within each cell. Left out, that would stir the fluid.
        sag = ufl.dot(ufl.SpatialCoordinate(self._mesh), self.up) ** 2 / 2 - self.chord
        p = self.pressure + sag * ufl.dot(ufl.grad(self.buoyancy), self.up)
        viscosity = self.easing * ufl.exp(self.log_viscosity)

        def stress(u: Any) -> Any:
            return 2 * viscosity * ufl.sym(ufl.grad(u))

        friction = ufl.inner(stress(u), ufl.grad(v))
        if self._revolved:
            friction += 2 * viscosity * u[0] * v[0] / self._radius**2
        # Grad-div stabilisation, against the currents that the rest of the pressure's error would drive.
        bulk = _GRAD_DIV * density * self.speed / ufl.sqrt(ufl.tr(self._metric)) * self._divergence(u)
        forces = (p - bulk) * self._divergence(v) + ufl.dot(self.buoyancy * self.up - density * ufl.grad(u) * u, v)
        form = self._over(forces - friction, CELLS)
        form += self._over(-density * self._streamline_damping(u, v, self.kinematic), MIDPOINTS, 1)
        # A developed flow leaves undisturbed, and what flows back in has only the pressure outside to drive it.
        traction = viscosity * ufl.grad(u).T * n - self.buoyancy * self.head * n
        form += self._over(ufl.dot(traction + density / 2 * ufl.min_value(ufl.dot(u, n), 0) * u, v), OUTLETS)
        # No flow through an oblique or curved slip wall, by Nitsche's method.
        u_n, v_n = ufl.dot(u, n), ufl.dot(v, n)
        penalty = _NITSCHE * (viscosity * ufl.sqrt(ufl.dot(n, self._metric * n)) + density * self.speed / 12)
        normal = (ufl.dot(n, stress(u) * n) - p - penalty * u_n) * v_n + ufl.dot(n, stress(v) * n) * u_n
        return form + self._over(normal, OBLIQUE)

    def continuity(self) -> Any:
        """What the elements let through a curved wall does not count."""
        u, q = self.velocity, self._q
        return self._over(-q * self._divergence(u), CELLS) + self._over(q * ufl.dot(u, self._normal), WALLS, 7)

    def advection(self) -> Any:
        """Without what crosses the openings, which has accounts of its own.

        The velocity is free of divergence only as linear functions see it. The terms in the rest of the enthalpy make
        up for that: heat is conserved, and a uniform temperature stays uniform, both to rounding.
        """
        u, H, w = self.velocity, self.enthalpy, self._w
        rest, outward = H - self.linear_enthalpy, ufl.dot(u, self._normal)
        eased = (self.easing - 1) * self.diffusivity * ufl.dot(ufl.grad(H), ufl.grad(w))
        form = self._over(-w * (ufl.dot(u, ufl.grad(H)) + rest * self._divergence(u)) - eased, CELLS)
        form += self._over(-self._streamline_damping(H, w, self.diffusivity), MIDPOINTS, 1)
        return form + self._over(w * H * outward, OPEN, 8) + self._over(w * rest * outward, WALLS, 7)

    def heat_capacity(self) -> Any:
        return self._over(self.enthalpy * self._w, CELLS)
