"""The case files of the bathtub's study, which lie beside this module."""

from pathlib import Path

from simmerx.model.case import Case
from simmerx.model.files.toml import load


def case_named(name: str) -> Case:
    return load(Path(__file__).with_name(f"{name}.toml"))
