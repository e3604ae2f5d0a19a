"""What a study draws its part of the report with. All else that it uses is simmerx's public interface."""

from simmerx.model.case import Case
from simmerx.results.plots.network import network_picture
from simmerx.results.report.page import Page, Series
from simmerx.results.report.sections.energy import add_energy_split
from simmerx.results.result import Result
from simmerx.solvers.post.snapshot import Snapshot as Field

__all__ = ["Field", "Page", "Series", "add_energy_split", "add_network", "field_of"]


def field_of(result: Result) -> Field:
    """A result's final field, whole, for `Page.field`. Every rank must call this, so not from `draw`."""
    return result._snapshot(None)


def add_network(page: Page, case: Case, result: Result, caption: str) -> None:
    """Draw the nodes and links of a case, with a result's temperatures and heats."""
    page.picture(network_picture(case, result.nodes, result.ledger), caption, wide=True)
