"""Redraw docs/gallery/ from the examples' reports. Needs `make browser`.

python scripts/draw_gallery.py [--work FOLDER] [NAME...]

Reports that are in the work folder already are not made again.
"""

import argparse
import io
import shutil
import tempfile
import tomllib
from pathlib import Path

from PIL import Image, ImageChops
from playwright.sync_api import Browser, Locator, sync_playwright

import simmerx
from simmerx.examples import example_names, example_path

GALLERY = Path(__file__).parents[1] / "docs" / "gallery"
COVER = "thermoblock"  # the example whose live view opens the README
_FLAGS = (
    "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync "
    "--enable-unsafe-swiftshader"
)


def report_of(name: str, work: Path) -> Path:
    """Of the command that the example is for."""
    case, folder = example_path(name), work / name
    if not (folder / "report.html").exists():
        sections = tomllib.loads(case.read_text(encoding="utf-8"))
        if "optimise" in sections:
            simmerx.optimise(case, out=folder)
        elif "calibrate" in sections:
            simmerx.calibrate(case, out=folder)
        else:
            simmerx.solve(case, out=folder)
    return folder / "report.html"


def draw(browser: Browser, name: str, report: Path) -> None:
    """The still picture of the field; or else the curves of a 1D one; or else the first chart."""
    with browser.new_page(viewport={"width": 1020, "height": 900}, java_script_enabled=False) as page:
        page.goto(report.as_uri())
        choices = (".still :is(img, svg):visible", "figure:has-text('Through the run')", "figure:has(svg.plot)")
        save(next(found for each in choices if (found := page.locator(each)).count()).first, name)


def draw_cover(browser: Browser, report: Path) -> None:
    with browser.new_page(viewport={"width": 1020, "height": 2400}, device_scale_factor=1.5) as page:
        page.goto(report.as_uri())
        page.wait_for_selector(".live.ready")
        page.get_by_label("axis").select_option(label="z")  # along the channel
        page.locator("canvas").hover()
        page.wait_for_selector(".reading:visible")
        save(page.locator(".live"), "live_view")


def save(element: Locator, name: str) -> None:
    image = Image.open(io.BytesIO(element.screenshot())).convert("RGB")
    image.crop(ImageChops.invert(image).getbbox()).save(GALLERY / f"{name}.webp", quality=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=example_names())
    parser.add_argument("--work", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        reports = {name: report_of(name, (options.work or Path(temporary)).absolute()) for name in options.names}
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS.split())
            for name, report in reports.items():
                draw(browser, name, report)
            if COVER in reports:
                draw_cover(browser, reports[COVER])


if __name__ == "__main__":
    main()
