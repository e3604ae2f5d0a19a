"""Cases and results as Python objects: frozen, copied, pickled, and honest about the functions that they hold."""

import copy
import pickle

import numpy as np
import pint
import pytest

import simmerx
from simmerx import Case, InputError, Material, SolveError
from simmerx.model.files.toml import dumps
from simmerx.run import run


def bar(conductivity=2, **sections):
    return Case(
        geometry={"shape": "blocks", "blocks": [{"region": "bar", "x": [0, 1]}]},
        materials={"metal": {"conductivity": conductivity, "density": 1, "specific_heat": 100}},
        regions={"bar": {"material": "metal"}},
        boundaries={"xmin": {"temperature": "400 K"}, "xmax": {"temperature": "300 K"}},
        outputs={"heat": {"heat_flow": "xmin"}},
        **sections,
    )


@pytest.mark.parametrize(
    "edit",
    [
        lambda case: case.regions.pop("bar"),
        lambda case: case.boundaries.clear(),
        lambda case: case.parameters.update(k=1),
        lambda case: case.outputs.__setitem__("other", None),
        lambda case: case.nodes.setdefault("air", None),
    ],
)
def test_a_case_cannot_be_edited_in_place(edit):
    case = bar()
    twin = case.with_values({"title": "twin"})
    for each in (case, twin, copy.deepcopy(case), pickle.loads(pickle.dumps(case))):
        with pytest.raises(TypeError, match="with_values"):
            edit(each)
    assert case == bar()


def test_with_values_adds_a_parameter_but_not_a_misspelt_key():
    assert bar().with_values({"parameters.k": "3 W/(m K)"}).parameters["k"].value == 3
    changed = bar().with_values({"materials.metal.conductivity": "2*k", "k": 4})
    assert changed.materials["metal"].conductivity[0]({}) == 8
    with pytest.raises(InputError, match="neither a parameter nor a key"):
        bar().with_values({"k": 4})


@pytest.mark.parametrize("conductivity", [2, lambda T: 2 + 0 * T])
def test_a_solved_result_is_pickled_with_its_field(conductivity, tmp_path):
    result = pickle.loads(pickle.dumps(simmerx.solve(bar(conductivity))))
    assert result.outputs["heat"] == pytest.approx(200)
    assert result.along([0], [1], 3).temperature == pytest.approx([400, 350, 300])
    assert simmerx.load_result(result.save(tmp_path)).outputs == result.outputs


def test_a_function_cannot_be_saved_as_toml():
    with pytest.raises(InputError, match="conductivity: a Python function cannot be saved as TOML"):
        dumps(bar(lambda T: T))


def test_pint_quantities_are_saved_as_text_and_checked():
    assert '"0.02 watt / centimeter / kelvin"' in dumps(bar(pint.Quantity(0.02, "W/cm/K")))
    table = {"T": pint.Quantity(np.array([0.0, 100.0]), "degC"), "values": [1, 2]}
    assert Material(conductivity=table).conductivity[0]({"T": 323.15}) == pytest.approx(1.5)
    assert Material(conductivity=lambda T: pint.Quantity(T, "W/cm/K")).conductivity[0]({"T": 3.0}) == pytest.approx(300)
    with pytest.raises(InputError, match="wrong dimension"):
        bar(pint.Quantity(2, "kg"))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda temperature: 1, "argument 'temperature' is neither a variable here nor a parameter"),
        (lambda T: T.conductivity, "fails with AttributeError"),
        (lambda T: None, "returns nothing"),
        (lambda T: 350 - T, "not positive at 350"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises((InputError, SolveError), match=f"conductivity: .*{message}"):
        simmerx.solve(bar(function))


def test_a_function_that_changes_its_argument_does_no_harm():
    def flux(T):
        T -= 300
        return -2 * T

    case = bar().with_values({"boundaries.xmax": {"flux": flux}})
    assert simmerx.solve(case).outputs["heat"] == pytest.approx(100)


def test_resuming_with_a_function_says_what_could_not_be_checked(tmp_path, monkeypatch):
    def case(k):
        return bar(lambda T: k + 0 * T, time={"end": 100, "initial": "300 K"})

    def interrupt(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setenv("SIMMERX_CHECKPOINT_SECONDS", "0")
    with pytest.raises(KeyboardInterrupt):
        run(case(2), tmp_path, report=False, progress=interrupt)
    with pytest.raises(InputError, match="another case"):
        simmerx.solve(case(3), tmp_path, report=False, resume=True)
    warnings = simmerx.solve(case(2), tmp_path, report=False, resume=True).warnings
    assert any("conductivity.0: a Python function cannot be fully checked" in each for each in warnings)
