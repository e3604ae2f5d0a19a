"""The cookware study on a few metals, and the frame of the papers' studies."""

import ast
import csv
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from simmerx.cli.main import main
from simmerx.model.materials.library import cookware_metals
from simmerx.studies.papers import PAPERS, cookware
from simmerx.studies.papers.cookware.checks import all_checks
from simmerx.studies.papers.publish import write_study
from simmerx.studies.papers.study import MISPRINT, Bench, Excuse, Study, Table, compare

# From an independent scikit-fem model of the same pan, each with its tolerance.
RECOMPUTED = {
    "silver_nichrome_mean": (753.4, 0.4),
    "silver_bismuth_spread": (44.2, 0.8),
    "silver_silver_mean": (750.8, 0.4),
    "silver_silver_spread": (49.1, 0.8),
}


def rows_of(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module")
def solved():
    return []


@pytest.fixture(scope="module")
def folder(tmp_path_factory, solved):
    folder = tmp_path_factory.mktemp("cookware")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cookware, "all_checks", lambda *parts: solved.extend(parts) or all_checks(*parts))
        write_study(cookware.run(Bench(folder=folder), ["copper", "bismuth", "silver", "nichrome"]), folder)
    return folder


def test_the_figures_match_an_independent_model(folder):
    checks = {row["id"]: row for row in rows_of(folder / "checks.csv")}
    for id, (value, tolerance) in RECOMPUTED.items():
        assert float(checks[id]["computed"]) == pytest.approx(value, abs=tolerance) and checks[id]["unit"] == "K"
    assert checks["silver_nichrome_mean"]["verdict"] == "not determinable"
    claims = [row for row in checks.values() if row["printed"] == "1.0"]
    assert len(claims) == 10 and {row["verdict"] for row in claims} == {"reproduced", "fitted"}
    assert checks["best_pair_mean"]["verdict"] == "fitted" and checks["pairs_solved"]["printed"] == ""


def test_wrong_results_differ_and_are_not_excused(folder, solved):
    pairs, details, variations = solved
    spoilt = replace(pairs, mean=1000 - pairs.mean, spread=200 - pairs.spread)
    verdicts = {check.id: check.verdict for check in all_checks(spoilt, details, variations)}
    wrong = ("silver_nichrome_mean", "silver_bismuth_spread", "best_pair_mean", "best_pair_spread", "conductor_first")
    assert {verdicts[id] for id in (*wrong, "best_first_layers", "best_first_layers_order")} == {"differs"}


def test_pairs_that_melt_are_flagged(folder):
    pairs = rows_of(folder / "pairs.csv")
    assert len(pairs) == 16 and not (folder / "unfinished_sweep").exists()
    for row in pairs:  # bismuth melts at 545 K, and its table ends at 400 K
        assert row["melts"] == row["beyond table"] == ("yes" if "bismuth" in (row["first"], row["second"]) else "no")
    assert "silver/bismuth (melts)" in (folder / "report.html").read_text(encoding="utf-8")


def test_all_the_papers_make_one_report(tmp_path, monkeypatch):
    def paper(name):
        checks = [
            compare(f"{name}_time", 10, 10.2, "s", within=0.5),
            compare("shared", 10, 12, "s", within=0.5, excuse=Excuse(MISPRINT, "=A slip.", holds=True)),
        ]
        tables = {"table": Table(["time [s]"], [[1.5]])}
        return SimpleNamespace(run=lambda bench: Study(name, "", checks, lambda page: page.text(f"<{name}>"), tables))

    for name in PAPERS:
        monkeypatch.setitem(sys.modules, f"simmerx.studies.papers.{name}", paper(name))
    assert main(["study", "all", "--out", str(tmp_path)]) == 0
    rows, report = rows_of(tmp_path / "checks.csv"), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert list(rows[0]) == ["id", "printed", "computed", "unit", "verdict", "note"]
    assert [row["id"] for row in rows] == [f"{name}_{id}" for name in PAPERS for id in ("time", "shared")]
    assert [(row["verdict"], row["note"][:2]) for row in rows[:2]] == [("reproduced", "Ag"), ("misprint", "'=")]
    for name in PAPERS:
        assert f"&lt;{name}&gt;" in report and f'href="./{name}/table.csv"' in report
        assert [row["id"] for row in rows_of(tmp_path / name / "checks.csv")] == [f"{name}_time", "shared"]


def test_an_unknown_study_or_an_unwritable_folder_is_refused_at_once(tmp_path, capsys):
    assert main(["study", "ketle"]) == 2
    assert "Did you mean 'kettle'" in capsys.readouterr().err
    (tmp_path / "file").touch()
    assert main(["study", "cookware", "--out", str(tmp_path / "file")]) == 2


def test_the_study_has_the_papers_metals():
    assert cookware_metals() == cookware.METALS


@pytest.mark.parametrize("paper", PAPERS)
def test_a_study_uses_only_the_public_interface_and_its_frame(paper):
    files = (Path(cookware.__file__).parents[1] / paper).glob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    used = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("simmerx.")}
    assert {each.removeprefix("simmerx.studies.papers.").split(".")[0] for each in used} <= {paper, "study", "drawing"}
