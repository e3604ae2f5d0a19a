"""Inputs that once gave a wrong answer quietly. Each file's comments say what must happen.

`expect NAME VALUE TOLERANCE` is an output in SI. `say REGEX` must match a warning or a refusal, and `or say REGEX`
may do so in place of the values.
"""

import re
from pathlib import Path

import pytest

import simmerx

CASES = sorted((Path(__file__).parent / "inputs").rglob("*.toml"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_case_holds(path):
    expected, required, excuses = (
        re.findall(rf"(?m)^# {word} (.+)$", path.read_text()) for word in ("expect", "say", "or say")
    )
    try:
        found = simmerx.solve(simmerx.load(path))
        said = " ".join(found.warnings)
    except simmerx.InputError as error:
        found, said = None, str(error).replace(str(path), "")
    assert all(re.search(pattern, said, re.I) for pattern in required), said
    if not any(re.search(pattern, said, re.I) for pattern in excuses):
        assert expected or required
        for name, value, tolerance in map(str.split, expected):
            assert found, said
            assert found.outputs[name] == pytest.approx(float(value), abs=float(tolerance))
