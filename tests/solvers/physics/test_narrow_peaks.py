import pytest

from simmerx import Material
from simmerx.solvers.physics.property_curves import curve


@pytest.mark.parametrize("width", [1, 2e-3, 1e-5])
@pytest.mark.parametrize("shape", ["exp(-((T - 301.512)/{0})^2)/({0}*sqrt(pi))", "1/(2*{0}*cosh((301.512 - T)/{0})^2)"])
def test_a_peak_of_any_width_keeps_its_area(shape, width):
    enthalpy = curve(Material(specific_heat="2000 + 2e5*" + shape.format(width)).specific_heat).integral
    assert enthalpy(320.0) - enthalpy(280.0) == pytest.approx(2000 * 40 + 2e5, rel=3e-4)
