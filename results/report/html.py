"""HTML and SVG elements. Whatever is not already `Markup` is escaped, so a user's text stays text."""

import base64
import math
import re
from collections.abc import Iterable, Sequence

from markupsafe import Markup, escape

from simmerx.results.report.unit_format import number

LINE_COLOURS = ("#c8402b", "#2166ac", "#1b8a5a", "#d98c00", "#7b4fa8", "#00909e", "#8c5a3c", "#c2458f", "#555f6b")
# The mean width of a character of a drawing's labels, in pixels, on the generous side.
CHARACTER_WIDTH = 7.4
_NUMBER = re.compile(r"[-+−±]?\s?\.?\d|–$|$")


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """In an attribute's name `_` stands for `-`, and a last one is dropped. None is left out."""
    written = Markup().join(
        Markup(' {}="{}"').format(key.rstrip("_").replace("_", "-"), round(v, 2) if isinstance(v, float) else v)
        for key, v in attributes.items()
        if v is not None
    )
    inner = Markup().join(escape(part) for part in content if part is not None)
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, inner)


def drawing(width: float, height: float, parts: Iterable[Markup], description: str) -> Markup:
    box = f"0 0 {width:.0f} {height:.0f}"
    return tag("svg", *parts, viewBox=box, width=round(width), role="img", aria_label=description)


def label(text: str, x: float, y: float, anchor: str = "middle", **attributes: object) -> Markup:
    """Text whose middle height is `y`."""
    return tag("text", text, x=x, y=y + 4.5, text_anchor=anchor, **attributes)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def legend(keys: Iterable[tuple[str, str, str]]) -> Markup:
    """A chart's key, which wraps on a narrow page. Each entry is a name, a style of line and a colour."""
    entries = [tag("span", tag("i", class_=style, style=f"color:{colour}"), name) for name, style, colour in keys]
    return tag("div", *entries, class_="legend") if entries else Markup()


def bar_table(bars: Iterable[tuple[str, float, str]], colour: int = 1) -> Markup:
    """A table of (name, value, text), with a bar for each value. Negative values point left."""
    listed = [(name, value if math.isfinite(value) else 0.0, text) for name, value, text in bars]
    values = [0.0, *(value for _, value, _ in listed)]
    low, span = min(values), (max(values) - min(values)) or 1.0
    cells = []
    for name, value, text in listed:
        style = f"margin-left:{(min(value, 0) - low) / span:.2%};width:{abs(value) / span:.2%}"
        bar = tag("i", style=f"{style};background:{LINE_COLOURS[colour % len(LINE_COLOURS)]}")
        cells += [tag("span", name), tag("div", bar), tag("span", text, class_="number")]
    return tag("div", *cells, class_="bars")


def html_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> Markup:
    """Floats get six digits, and columns of numbers are aligned to the right."""
    body = [["" if v is None else number(v) if isinstance(v, float) else str(v) for v in row] for row in rows]
    kinds = ["number" if all(map(_NUMBER.match, column)) else None for column in zip(*body, strict=True)]
    lines = [("th", header)] * bool(header and body) + [("td", row) for row in body]
    return tag(
        "table",
        *(
            tag("tr", *(tag(cell, text, class_=kind) for text, kind in zip(row, kinds, strict=True)))
            for cell, row in lines
        ),
    )


def png_address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
