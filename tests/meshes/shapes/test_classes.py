"""The shapes as public classes."""

import pytest

import simmerx

SHAPES = ["Bathtub", "Blocks", "FileGeometry", "Kettle", "Pan", "Tank", "Washer"]


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_documents_each_of_its_own_arguments(name):
    shape = getattr(simmerx, name)
    assert [
        key for key in shape.model_fields.keys() - shape.__base__.model_fields if f" {key}: " not in shape.__doc__
    ] == []


def test_a_class_gives_the_same_case_as_its_keys():
    keys = {"radius": "0.1 m", "layers": [{"region": "core", "thickness": "2 mm"}]}
    sections = {"regions": {"*": {"material": "copper"}}, "boundaries": {"rest": {"temperature": "300 K"}}}
    case = simmerx.Case(geometry=simmerx.Pan(**keys), outputs={"area": {"area": "rest"}}, **sections)
    assert case.written()["geometry"] == {"shape": "pan", **keys}
    assert simmerx.solve(case).outputs["area"] == pytest.approx(6.283185 * 0.1 * (0.1 + 0.002))
