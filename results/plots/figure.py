"""matplotlib figures in one style, as inline SVG or as PNG. matplotlib is slow to load, and so imported on use."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from markupsafe import Markup

from simmerx.results.report.html import png_address, tag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Widths in CSS pixels: the whole page, one of its two columns, and a phone.
WIDE, HALF, PHONE = 960, 468, 390
INK, FAINT = "#1d2530", "#566170"
PIXEL_RATIO = 1.7  # of a bitmap's pixels to the page's, for dense screens
_POINTS_PER_INCH = 72  # so that a point of matplotlib's is a pixel of the page
_STYLE: dict[Any, Any] = {
    "font.size": 13,
    "text.color": INK,
    "text.parse_math": False,  # a user's $ is a dollar
    "text.usetex": False,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.titlesize": 13,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e7eaef",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "savefig.bbox": "standard",
}

type Drawing = Callable[[int], "Figure"]


class Picture(NamedTuple):
    """Markup for a page. One that is not `wide` may share its row."""

    content: Markup
    caption: str = ""
    wide: bool = False


@contextlib.contextmanager
def styled(salt: str = "") -> Iterator[None]:
    """The context in which figures are made and saved. `salt` keeps apart the ids of two SVGs in one page."""
    import matplotlib

    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a letter that the font lacks
        yield


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of so many CSS pixels."""
    from matplotlib.figure import Figure

    return Figure((width / _POINTS_PER_INCH, height / _POINTS_PER_INCH), _POINTS_PER_INCH, layout="constrained")


def width_of(figure: "Figure") -> int:
    return round(figure.get_figwidth() * _POINTS_PER_INCH)


def svg(draw: Drawing, description: str, wide: bool = False) -> Markup:
    """What `draw` makes of a width. A wide figure is drawn again for phones, on which its text would be too small."""
    first, width = _svg(draw, WIDE if wide else HALF, description)
    if width <= HALF:
        return first
    return tag("div", first, class_="desktop") + tag("div", _svg(draw, PHONE, description)[0], class_="phone")


def _svg(draw: Drawing, width: int, description: str) -> tuple[Markup, int]:
    buffer = io.StringIO()
    with styled(f"{description} {width}"):
        figure = draw(width)
        _laid_out(figure).savefig(buffer, format="svg", dpi=PIXEL_RATIO * _POINTS_PER_INCH)
    text, width = buffer.getvalue(), width_of(figure)
    content = re.sub(r'(?<=<g) id="[^"]*"|\n *(?=<)', "", text[text.index("<g ") : text.rindex("</svg>")])
    box = f"0 0 {width} {figure.get_figheight() * _POINTS_PER_INCH:.0f}"
    return tag(
        "svg", Markup(content), viewBox=box, width=width, role="img", aria_label=description, class_="plot"
    ), width


def _laid_out(figure: "Figure") -> "Figure":
    """Without its layout engine, for whose sake `savefig` would draw everything twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def png_bytes(figure: "Figure", pixel_ratio: float = PIXEL_RATIO) -> bytes:
    buffer = io.BytesIO()
    _laid_out(figure).savefig(buffer, format="png", dpi=pixel_ratio * _POINTS_PER_INCH, metadata={"Software": None})
    return buffer.getvalue()


def image(png: bytes, description: str, width: int) -> Markup:
    return Markup('<img src="{}" alt="{}" width="{}">').format(png_address(png), description, width)
