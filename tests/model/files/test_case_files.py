import pickle

import pytest

from simmerx import Case, InputError, load
from simmerx.model.files.json_schema import case_schema
from simmerx.model.files.toml import dumps
from simmerx.model.materials.library import find_material
from simmerx.model.parsing.overrides import parse_setting
from simmerx.model.quantities.values import Table

POT = """\
title = "A cook's pot at 60 °C"  # “typographic” quotes in a comment

[parameters]
loss = "h * area"
h = "8 W/(m² K)"
area = "500 cm2"
gap = "250 µm"

[nodes.pot]
mass = "1.5 kg"
material = "copper"
initial = "100 °C"

[nodes.room]
temperature = "-5 degC"

[links.skin]
between = ["pot", "room"]
conductance = "loss"

[time]
end = "10 min"

[outputs]
pot_T = { mean = "pot" }
"""


@pytest.fixture
def saved(tmp_path):
    def save(content=POT):
        path = tmp_path / "case.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_a_case_is_in_si_with_its_parameters_put_in(saved):
    case = load(saved())
    assert case.links["skin"].conductance({}) == pytest.approx(0.4)
    assert (case.nodes["pot"].initial, case.time.end, case.parameters["gap"].value) == (373.15, 600, 250e-6)
    assert case.temperature_unit.offset == 273.15
    assert pickle.loads(pickle.dumps(case)) == case


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_change_nothing(saved, encoding, ending):
    assert load(saved(POT.replace("\n", ending).encode(encoding))) == load(saved())


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ('"copper"', "“copper”"),
        ('"copper"', "‘copper’"),
        ('["pot", "room"]', "[„pot“,\u00a0“room”]"),
        (" = ", "\u00a0=\u00a0"),
        ("1.5 kg", "1.5\u202fkg"),
        ('"-5', '"−5'),
        ("[time]\nend", "[Time]\nEND"),
    ],
)
def test_a_word_processor_changes_nothing(saved, plain, typed):
    assert load(saved(POT.replace(plain, typed))) == load(saved())


def test_typographic_quotes_inside_text_are_kept(saved):
    assert load(saved(POT.replace("pot at", "“pot” at"))).title == "A cook's “pot” at 60 °C"


@pytest.mark.parametrize(
    ("plain", "typed", "message"),
    [
        ('"1.5 kg"', "1.5 kg", r"line 10.*\nmass = 1.5 kg\nPut a quantity in quotes"),
        ('"1.5 kg"', "1,5", "decimal point"),
        ('"1.5 kg"', '"1,5 kg"', "nodes.pot.mass: .*\n.*decimal point"),
        ('"copper"', "copper", "Put text and expressions in quotes"),
        ('"copper"', '"C:\\Users"', "backslash"),
        ("[time]", "[nodes.pot]", "given twice"),
        ("mass =", "mas =", "nodes.pot.mas: .*\nDid you mean 'mass'"),
        ('"100 °C"', "100", "nodes.pot.initial: .*°C or K"),
        ('"room"]', '"rom"]', "links.skin.between: .*\nDid you mean 'room'"),
        ('"500 cm2"', '"loss / 8"', "circle"),
        ('"10 min"', '"10 min"\nstep = "1 ns"', "limits.steps"),
        ('"copper"', "[" * 5000, "nested too deeply"),
        ("mass =", "a" + ".a" * 900 + " =", "nested too deeply"),
    ],
)
def test_a_slip_is_named_with_its_mend(saved, plain, typed, message):
    with pytest.raises(InputError, match=f"(?s)case.toml: .*{message}"):
        load(saved(POT.replace(plain, typed)))


def test_what_is_no_case_file_is_named(saved, tmp_path):
    for path, message in ((tmp_path, "is a folder"), (saved().with_name("Case.tml"), "Did you mean 'case.toml'")):
        with pytest.raises(InputError, match=message):
            load(path)
    for content, message in ((b"PK\x03\x04", "spreadsheet"), (bytes(range(256)), "not text"), (b"", "empty")):
        with pytest.raises(InputError, match=message):
            load(saved(content))


def test_settings_change_a_copy(saved):
    case = load(saved())
    changed = case.with_values(dict(map(parse_setting, ["h=16", "nodes.pot.material=iron", "time.end=1 h"])))
    assert changed.links["skin"].conductance({}) == pytest.approx(0.8)
    assert (changed.nodes["pot"].material, changed.time.end) == ("iron", 3600)
    assert case == load(saved())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"h": "3 mm"}, "wrong dimension"),
        ({"aera": 1}, "Did you mean 'area'"),
        ({"links.skin.between.2": "pot"}, "from 0 to 1"),
        ({"time.ends": 1}, "Did you mean 'end'"),
    ],
)
def test_bad_settings_are_refused(saved, values, message):
    with pytest.raises(InputError, match=message):
        load(saved(), values)


def test_a_dumped_case_reads_back_from_another_folder(saved, tmp_path):
    (tmp_path / "power.csv").write_text("t (s),P (W)\n0,5\n9,7\n")
    case = load(saved(POT + '[heaters.hob]\non = "pot"\npower = { file = "power.csv" }\n'))
    moved = tmp_path / "out" / "best.toml"
    moved.parent.mkdir()
    moved.write_text(dumps(case, moved.parent), encoding="utf-8")
    assert load(moved) == case
    assert '"../power.csv"' in moved.read_text(encoding="utf-8")
    assert '"power.csv"' in dumps(case)
    assert '"1.5 kg"' in dumps(case)


def test_a_case_built_from_objects_can_be_dumped(saved):
    case = Case(
        materials={"mine": find_material("copper", {})},
        nodes={"a": {"mass": 1, "material": "mine"}, "b": {"temperature": Table("t", (0.0, 1.0), (300.0, 310.0))}},
        time={"end": 1, "initial": "300 K"},
    )
    assert load(saved(dumps(case))) == case


def test_the_schema_has_every_section_and_shape():
    from simmerx.model.sections.geometry import SHAPES

    schema = case_schema()
    assert schema["properties"].keys() == Case.model_fields.keys()
    shapes = [schema["$defs"][each["$ref"].split("/")[-1]] for each in schema["properties"]["geometry"]["anyOf"]]
    for keys, (name, shape) in zip(shapes, SHAPES.items(), strict=True):
        assert keys["properties"].keys() - {"shape"} == shape.model_fields.keys()
        assert name == "file" or keys["properties"]["shape"] == {"const": name}
        assert keys["additionalProperties"] is False
    assert "copper" in schema["$defs"]["MaterialName"]["examples"]
