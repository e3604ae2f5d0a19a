"""The live view in headless Chromium, driven as a reader drives it. Each body's temperature is a known formula."""

import io
import re
import shutil

import numpy as np
import pytest
from PIL import Image

import simmerx
from simmerx.cli.main import main
from support.made_up import box_case, box_grid, box_solution, temperature_at, write

MARKUP = '</script><img src=x onerror="document.title=1">'
FLAGS = (
    "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync "
    "--enable-unsafe-swiftshader"
)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS.split())


class Reader:
    def __init__(self, page):
        self.page, self.canvas = page, page.locator("canvas")

    def control(self, name):
        return self.page.locator(f'[data-control="{name}"]')

    def settle(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def move(self, right=0, down=0):
        """To so many pixels from the middle of the view."""
        self.canvas.scroll_into_view_if_needed()
        box = self.canvas.bounding_box()
        self.page.mouse.move(box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down)

    def point(self, right=0, down=0):
        """The value, the names, and the place in metres; or None."""
        self.move(right, down)
        self.settle()
        if self.control("reading").is_hidden():
            return None
        value, names, place = self.control("reading").locator("*").all_text_contents()
        return value, names.split(" · "), np.array(re.findall(r"-?[\d.]+", place), float) / 1000

    def picture(self):
        self.page.mouse.move(0, 0)
        self.settle()
        return np.asarray(Image.open(io.BytesIO(self.canvas.screenshot())).convert("RGB"), int)


@pytest.fixture
def opened(browser):
    """Opens a page. At the end there must have been no error, and no request but for that page."""
    context, errors, requests = browser.new_context(viewport={"width": 640, "height": 760}), [], []

    def open_page(path):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda each: each.url.startswith(("data:", path.as_uri())) or requests.append(each.url))
        page.goto(path.as_uri())
        page.wait_for_selector(".live.ready")
        return Reader(page)

    yield open_page
    context.close()
    assert (errors, requests) == ([], [])


def kelvin(text):
    return float(text.removesuffix(" °C")) + 273.15


def test_a_solid_is_turned_cut_played_and_read(opened, tmp_path):
    view = opened(write(box_solution(3, 1, transient=True), tmp_path, report=True, times=(0, 1)).report)

    def check(time):
        value, names, place = view.point(-20, 5)
        assert kelvin(value) == pytest.approx(temperature_at([place], 1, time)[0], abs=0.02)
        assert names[0] == ("left" if place[0] < 0.1 else "right")
        return place

    view.control("axis").select_option(label="y")
    view.control("cut").fill("0.25")
    assert check(2)[1] == pytest.approx(0.025, abs=1e-4)
    view.control("cut").fill("0.6")
    view.control("time").fill("0")
    place, before = check(0), view.picture()
    assert place[1] == pytest.approx(0.06, abs=1e-4)

    view.move()
    view.page.mouse.down()
    view.move(150, 20)
    view.page.mouse.up()
    assert (abs(view.picture() - before).max(axis=2) > 20).mean() > 0.1
    turned = check(0)
    assert np.linalg.norm(turned - place) > 0.005
    view.page.mouse.wheel(0, -300)
    view.control("play").click()
    view.page.wait_for_selector('[data-control="time-text"]:text-is("2 s")')
    check(2)

    for box in view.page.locator(".parts input").all():
        box.uncheck()
    assert view.point(-20, 5) is None


def test_a_pixel_has_the_colour_of_its_value_on_the_bar(opened, tmp_path):
    from matplotlib import colormaps

    from simmerx.results.fields.quantities import quantity_of

    view = opened(write(box_solution(2, 1), tmp_path, report=True).report)
    picture, shown = view.picture(), quantity_of("temperature")
    for right in (-200, 40, 220):
        value, _, place = view.point(right, 30)
        assert kelvin(value) == pytest.approx(300 + place @ [100, 50], abs=0.02)
        expected = colormaps[shown.colours](np.interp(kelvin(value), [300, 325], shown.span), bytes=True)[:3]
        assert picture[len(picture) // 2 + 30, picture.shape[1] // 2 + right] == pytest.approx(expected, abs=14)


def test_a_revolved_vessel_holds_its_water(opened, tmp_path):
    case = simmerx.Case(
        geometry={"shape": "kettle", "radius": 0.1, "top_radius": 0.1, "height": 0.1, "fill": 0.07}
        | {"wall": {"thickness": 0.01}, "base": {"thickness": 0.01}},
        mesh={"size": 0.02},
        regions={"wall": {"material": "copper"}, "base": {"material": "copper"}},
        nodes={"tea": {"material": "water", "volume": "2.2 L"}},
        boundaries={"wetted": {"convection": {"h": 100, "ambient": "tea"}}, "underside": {"temperature": "60 degC"}},
    )
    view = opened(simmerx.solve(case, out=tmp_path).report)
    value, names, _ = view.point()
    assert (kelvin(value), names) == (pytest.approx(333.15), ["tea"])
    view.control("cut").fill("0")
    _, names, place = view.point(0, -80)
    assert (names, place[1]) == (["tea"], pytest.approx(0.07, abs=1e-4))
    assert view.point(0, 100)[1] == ["wall", "outer_wall"]


def test_names_with_markup_stay_text(opened, tmp_path):
    grid = box_grid(3, 1, cells=2)
    grid = type(grid)(**vars(grid) | {"region_names": (MARKUP, f"{MARKUP}2")})
    view = opened(write(box_solution(3, grid=grid, case=box_case(3, title=MARKUP)), tmp_path, report=True).report)
    assert view.point(-60, 0)[1][0].startswith(MARKUP)
    assert view.page.locator(".parts label").first.text_content() == view.page.title() == MARKUP
    assert view.page.locator('img[src="x"]').count() == 0


def test_a_click_on_a_mesh_names_the_face(opened, tmp_path):
    (tmp_path / "box.toml").write_text(
        '[geometry]\nshape = "blocks"\nblocks = [{ region = "a", x = [0, 0.2], y = [0, 0.1], z = [0, 0.1] }]\n'
        "[mesh]\nsize = 0.05\n"
    )
    assert main(["mesh", str(tmp_path / "box.toml"), "--out", str(tmp_path)]) == 0
    view = opened(tmp_path / "mesh.html")
    before = view.picture()
    name, _, place = view.point(-40, 30)
    assert (name, place[1]) == ("ymin", 0)
    view.page.mouse.down()
    view.page.mouse.up()
    assert view.control("chosen").text_content() == "ymin: 200 cm², on a"
    assert (view.picture() != before).mean() > 0.1


def test_a_still_picture_stands_in_without_scripts(browser, tmp_path):
    page = browser.new_page(java_script_enabled=False)
    page.goto(write(box_solution(3, 1), tmp_path, report=True).report.as_uri())
    assert page.locator(".still img").is_visible()
    assert page.locator("canvas").is_hidden()
    page.close()
