"""The manual's commands, snippets and whole cases, page by page, in an empty folder.

`console` and `python` blocks are run, and so is a `toml` block with a title. `sh` blocks install or need a cluster.
A `text` block of outputs is compared with what the command before it printed.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def run(command, folder):
    done = subprocess.run(
        command, shell=True, cwd=folder, env=os.environ | {"PATH": PATH}, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def check_quoted(quoted, printed):
    """Each quoted output is what the last command printed, to one in its last digit."""
    for name, figure in re.findall(r"^  (\w+) +(-?[\d.]+)", quoted, re.M):
        found = float(re.search(rf"^  {name} +(\S+)", printed, re.M)[1])
        assert found == pytest.approx(float(figure), abs=1.001 * 10.0 ** -len(figure.partition(".")[2])), name


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name_of)
def test_a_page_works_word_for_word(page, tmp_path):
    text = page.read_text()
    for block in BLOCK.finditer(text):
        language, content = block.groups()
        if language == "console":
            for command in re.findall(r"^\$ (.*)", content, re.M):
                printed = run(command, tmp_path)
        elif language == "text" and content.startswith("Outputs"):
            check_quoted(content, printed)
        elif language == "python":
            (tmp_path / "snippet.py").write_text(content)
            run("python snippet.py", tmp_path)
        elif language == "toml" and "title" in tomllib.loads(content):
            if named := re.search(r"`(\w+\.toml)` with this:\s*$", text[: block.start()]):
                (tmp_path / named[1]).write_text(content)
            else:
                (tmp_path / "whole.toml").write_text(content)
                run("simmerx run whole.toml --no-report", tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        found = page.parent / target if target else page
        assert found.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", found.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [name_of(page) for page in (ROOT / "docs").glob("*.md") if f"({name_of(page)})" not in readme] == []


def test_every_public_name_has_a_docstring():
    import simmerx

    assert [name for name in simmerx.__all__ if name != "__version__" and not getattr(simmerx, name).__doc__] == []


def test_the_site_builds(tmp_path):
    run(f"make -s links && python -m mkdocs build --quiet --site-dir {tmp_path}", ROOT)
    assert "Whether to go on from the checkpoint" in (tmp_path / "reference.html").read_text()
