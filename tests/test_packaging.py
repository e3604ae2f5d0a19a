"""An editable install sees every file, and so hides what a wheel would leave out."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_a_wheel_would_hold_every_file_of_every_layer():
    setup = PROJECT["tool"]["setuptools"]
    for folder in setup["package-dir"].values():
        for file in (ROOT / folder).rglob("*"):
            inner = file.relative_to(ROOT / folder)
            if file.is_file() and not re.search(r"__pycache__|_results/|(^|/)\.|\.md$", inner.as_posix()):
                assert (file.parent / "__init__.py").exists(), file
                assert any(map(file.match, ["*.py", *setup["package-data"]["*"]])), file


def test_every_dependency_is_pinned_and_known_to_conda():
    pins = (ROOT / "constraints.txt").read_text(encoding="utf-8").lower()
    conda = (ROOT / "environment.yml").read_text(encoding="utf-8")
    assert "://" not in pins
    for requirement in PROJECT["project"]["dependencies"]:
        name = re.match(r"[\w-]+", requirement)[0].lower()
        assert f"\n{name}==" in pins
        assert name.removesuffix("-solver-real") in conda
