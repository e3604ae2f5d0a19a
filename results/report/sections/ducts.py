"""The streams in ducts."""

from simmerx.results.report.page import Page
from simmerx.results.report.subject import Run

_COLUMNS = {
    "length": "length (m)",
    "diameter": "hydraulic diameter (m)",
    "speed": "speed (m/s)",
    "reynolds": "Re",
    "nusselt": "Nu",
    "film": "film (W/(m² K))",
    "pressure_drop": "pressure drop (Pa)",
}


def add_ducts(page: Page, run: Run) -> None:
    if not (ducts := run.take("ducts")):
        return
    page.heading("Ducts")
    rows = [[name, *(row.get(key) and float(f"{row[key]:.3g}") for key in _COLUMNS)] for name, row in ducts.items()]
    page.table(rows, ["region", *_COLUMNS.values()])
    when = ", when the flow was greatest" if run.case.time else ""
    page.note(f"Means along each duct{when}. The pressure drop is that of friction, without bends and fittings.")
