"""Where the energy came from and where it went, as bars and on the network."""

from simmerx.results.plots.network import MOST_BODIES, network_picture
from simmerx.results.report import tables
from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run
from simmerx.results.report.unit_format import number
from simmerx.solvers.post.ledger import Ledger

_MOST_BARS = 12


def add_energy(page: Page, run: Run) -> None:
    record, case = run.record, run.case
    if not (record.ledger.entries or case.nodes):
        return
    page.heading("Energy")
    add_energy_split(page, record.ledger)
    page.note(f"What came in, less what went out, is what was stored. {tables.balance_note(record.ledger)}")
    if len(case.nodes) + len(case.heaters) > MOST_BODIES or len(case.links) > 3 * MOST_BODIES:
        page.note("The network is too large to draw.")
        page.table(tables.node_rows(record), ["node", "temperature", ""], folded_as=f"{len(case.nodes)} nodes")
    elif case.nodes:
        shown = "temperatures and heat flows" if record.time is None else "final temperatures, and the heat of the run"
        page.picture(network_picture(case, record.nodes, record.ledger), f"The network: {shown}.", wide=True)


def add_energy_split(page: Page, ledger: Ledger) -> None:
    """Two tables of bars: the sources of the heat, and its sinks."""
    scale = tables.ledger_scale(ledger)
    terms = [entry for entry in ledger.entries if entry.role != "exchanged"]
    gains = [(-entry.value if entry.role == "stored" else entry.value, entry) for entry in terms]
    for sign, caption, colour in ((1, "Where the heat came from", 0), (-1, "Where it went", 1)):
        store = "stored in" if sign < 0 else "released by"
        parts = sorted(
            (
                (sign * gain, f"{store} {entry.name}" if entry.role == "stored" else entry.name)
                for gain, entry in gains
                if sign * gain > 1e-9 * max(abs(each) for each, _ in gains)
            ),
            reverse=True,
        )
        if len(parts) > _MOST_BARS + 1:
            parts[_MOST_BARS:] = [(sum(value for value, _ in parts[_MOST_BARS:]), f"{len(parts) - _MOST_BARS} others")]
        total = sum(value for value, _ in parts)
        bars = [(name, v, f"{number(scale(v), 4)} {scale.symbol} ({100 * v / total:.1f} %)") for v, name in parts]
        if bars:
            page.bars(bars, caption=caption, colour=colour, wide=True)
