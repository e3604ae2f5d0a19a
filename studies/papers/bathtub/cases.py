"""The case files of the bathtub's study, which lie beside this module."""

from pathlib import Path

from simmerx import Case, load


def case_named(name: str) -> Case:
    return load(Path(__file__).with_name(f"{name}.toml"))
