"""HTML and SVG elements. Whatever is not already `Markup` is escaped, so a user's text stays text."""

import base64
from collections.abc import Iterable

from markupsafe import Markup, escape

LINE_COLOURS = ("#c8402b", "#2166ac", "#1b8a5a", "#d98c00", "#7b4fa8", "#00909e", "#8c5a3c", "#c2458f", "#555f6b")
# The mean width of a character of a drawing's labels, in pixels, on the generous side.
CHARACTER_WIDTH = 7.4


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


def upright_label(text: str, x: float, y: float) -> Markup:
    return label(text, x, y, transform=f"rotate(-90 {x:.1f} {y:.1f})")


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def png_address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
