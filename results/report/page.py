"""A report under construction: one HTML file that fetches nothing, and in which all text is escaped.

page = Page("Thickness sweep")
page.heading("Spread")
page.chart([Series("copper", thickness, spread)], "thickness (mm)", "spread (K)")
page.field(snapshot, case.temperature_unit)
page.write(folder / "report.html")
"""

import base64
import contextlib
import hashlib
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from simmerx.model.quantities.units import Unit
from simmerx.results.live.view import scripts
from simmerx.results.plots.charts import Series, line_chart
from simmerx.results.plots.field import field_pictures
from simmerx.results.plots.figure import HALF, WIDE, image
from simmerx.results.report.html import bar_table, html_table, tag
from simmerx.results.report.unit_format import Scale, number, temperature_scale
from simmerx.results.storage.atomic import write_atomically
from simmerx.solvers.post.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Page", "Series"]

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
    """style-src 'unsafe-inline'; script-src {}"><link rel="icon" href="data:,">"""
)


class Page:
    """Parts appear in the order of the calls. Pictures that follow each other share a row where they fit."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title = title
        self.problems: list[str] = []  # why a picture is missing
        self._parts = [tag("h1", title)]
        self._row: list[Markup] = []
        self._scripts: Sequence[str] = ()
        self.note(subtitle)

    def add(self, part: Markup) -> None:
        self._end_row()
        self._parts.append(part)

    def _end_row(self) -> None:
        if self._row:
            self._parts.append(tag("div", *self._row, class_="row"))
            self._row = []

    @contextlib.contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """Whatever is added within opens on a click on the title. If nothing is, the title is left out too."""
        self._end_row()
        start = len(self._parts)
        try:
            yield
        finally:
            self._end_row()
            if inner := self._parts[start:]:
                self._parts[start:] = [_folded(Markup("\n").join(inner), title)]

    def heading(self, text: str) -> None:
        self.add(tag("h2", text))

    def text(self, text: str) -> None:
        self.add(tag("p", text))

    def note(self, text: str) -> None:
        if text:
            self.add(tag("p", text, class_="note"))

    def link(self, text: str, relative_path: str) -> None:
        """To a file beside the page."""
        self.add(tag("p", tag("a", text, href=f"./{relative_path}")))

    def warnings(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.add(tag("p", text, class_="warning"))

    def code(self, text: str, folded_as: str = "") -> None:
        self.add(_folded(tag("pre", text), folded_as))

    def cards(self, cards: Iterable[Sequence[str]]) -> None:
        """Headline figures, each as (name, value) and any lines of small print."""
        boxes = (
            tag("div", name, tag("b", value), *(tag("small", line) for line in small if line))
            for name, value, *small in cards
        )
        self.add(tag("div", *boxes, class_="cards"))

    def table(self, rows: Iterable[Sequence[object]], header: Sequence[str] = (), folded_as: str = "") -> None:
        """Floats get six digits. With `folded_as`, the table opens on a click on those words."""
        self.add(_folded(tag("div", html_table(rows, header), class_="scroll"), folded_as))

    def picture(self, content: Markup, caption: str = "", wide: bool = False) -> None:
        heading = tag("figcaption", caption) if caption else None
        self._row.append(tag("figure", heading, content, class_="wide" if wide else None))

    def live(self, view: Markup, caption: str = "") -> None:
        """A view from `live.view`. The page then carries the scripts that run it."""
        self._scripts = scripts()
        self.picture(view, caption, wide=True)

    def chart(self, series: Sequence[Series], x_title: str, y_title: str, caption: str = "", **options: Any) -> None:
        """Curves or points. The options are those of `line_chart`: marks, bands, log_x, log_y and wide."""
        self.picture(line_chart(series, x_title, y_title, **options), caption, options.get("wide", False))

    def bars(self, bars: Iterable[Any], unit: str = "", caption: str = "", colour: int = 1, wide: bool = False) -> None:
        """One bar per (name, value) or (name, value, text)."""
        listed = [(name, float(v), text[0] if text else f"{number(v, 4)} {unit}") for name, v, *text in bars]
        self.picture(bar_table(listed, colour), caption, wide)

    def image(self, png: bytes, caption: str = "", width: int = WIDE) -> None:
        """Up to 468 pixels wide, two share a row."""
        self.picture(image(png, caption, width), caption, width > HALF)

    def figure(self, figure: "Figure", caption: str = "") -> None:
        """A matplotlib figure, at 96 pixels to the inch: two of up to 4.8 inches share a row."""
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=170, bbox_inches="tight", metadata={"Software": None})
        self.image(buffer.getvalue(), caption, min(WIDE, round(96 * figure.get_figwidth())))

    def field(
        self,
        snapshot: Snapshot,
        unit: Unit | Scale | None = None,
        caption: str = "",
        *,
        limits: tuple[float, float] | None = None,
        up: str | None = None,
        wide: bool = True,
        brief: bool = False,
    ) -> None:
        """Pictures of a whole field: under MPI, of what `gathered` gives to rank 0.

        `unit` is the case's `temperature_unit`, `limits` fixes the colours' range in kelvin, and `up` is the vertical
        axis in 3D. `brief` draws one picture of the temperature alone.
        """
        for picture in field_pictures(snapshot, temperature_scale(unit), caption, limits, up, wide, brief):
            self.picture(*picture)

    def html(self) -> str:
        self._end_row()
        style = Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
        # The browser runs the scripts that have these digests, and no other.
        digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in self._scripts)
        allowed = Markup(" ".join(f"'sha256-{digest}'" for digest in digests) or "'none'")
        head = tag("head", _HEAD.format(allowed), tag("title", self.title), tag("style", style))
        body = tag("body", Markup("\n").join(self._parts), *(tag("script", Markup(each)) for each in self._scripts))
        return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"

    def write(self, path: Path) -> None:
        write_atomically(path, self.html())


def _folded(part: Markup, summary: str) -> Markup:
    return tag("details", tag("summary", summary), part) if summary else part
