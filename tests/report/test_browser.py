"""The page itself, in headless Chromium."""

import re
import shutil
from contextlib import contextmanager

import pytest
import scenes
from helpers.builders import load_scene
from helpers.references import OPPOSITE
from helpers.showcase import NAMES, named
from pytest import approx

import enclosure as enc

pytest.importorskip("plotly")
playwright = pytest.importorskip("playwright.sync_api")

HIDE_ALL_BUT_THE_FIRST = """list => {
    list.querySelectorAll("input").forEach((box, index) => box.checked = index === 0);
    list.dispatchEvent(new Event("change"));
}"""


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with playwright.sync_playwright() as driver:
        try:
            chromium = driver.chromium.launch(
                executable_path=found, args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
            )
        except playwright.Error:
            if found:
                raise
            pytest.skip("there is no Chromium")
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, path):
    """Fails on any request but that for the file, and on any error."""
    page, faults = browser.new_page(viewport={"width": 760, "height": 1000}, offline=True), []
    page.set_default_timeout(120_000)
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.on("console", lambda message: message.type != "error" or faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(path.as_uri())
    settle(page)
    yield page
    page.close()
    assert faults == []


def settle(page):
    page.wait_for_selector("body[data-state=ready]")


def middle(page):
    box = page.locator("#view canvas").last.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def point_at_middle(page, expected):
    """The text of the label, once it matches."""
    x, y = middle(page)
    for attempt in range(30):
        page.mouse.move(x + 6 + attempt % 2, y + 9)
        page.wait_for_timeout(100)
        if found := re.fullmatch(expected, text := "".join(page.locator("#view .hovertext").all_text_contents())):
            return found
    raise AssertionError(f"the label reads {text!r}")


def test_names_stay_text_in_every_part(browser, tmp_path):
    model = named(
        nodes={"<b>node</b>": enc.Node(capacity=10, initial_temperature=200)},
        conductors=[enc.Conductor(("<b>node</b>", NAMES[1]), 0.1)],
        heaters={"<i>heater</i>": enc.Heater("<b>node</b>", 5, on_below=250, off_above=260)},
        orbit=enc.Orbit(altitude=500e3, beta_deg=0, positions=8),
        cases={"<u>case</u>": {"orbit.albedo": 0.1}},
    )
    enc.write_report(model, tmp_path / "a.html", title=NAMES[0], duration=600, tol=1e-2)
    with opened(browser, tmp_path / "a.html") as page:
        assert page.evaluate("window.hit") is None
        assert page.title() == page.locator("h1").text_content() == NAMES[0]
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 3)
        assert set(NAMES[:6]) <= set(page.locator("td").all_text_contents())
        assert page.locator("#source option").all_text_contents()[:6] == NAMES[:6]
        shown = {NAMES[2], NAMES[3], NAMES[4], NAMES[5]}
        for plot in "matrix", "heat", "history", "orbit", "cases", "case-0":
            labels = page.locator(f"#{plot} text").all_text_contents()
            assert shown <= {re.sub(r": \S+ W$", "", label) for label in labels}, plot
        assert {"<b>node</b>", "<i>heater</i> (heater)"} <= set(page.locator("#history text").all_text_contents())
        assert "<u>case</u>" in page.locator("#cases text").all_text_contents()
        assert page.locator("#refinement .point").count() > 0
        page.locator("#surfaces-shown").evaluate(HIDE_ALL_BUT_THE_FIRST)
        settle(page)
        point_at_middle(page, re.escape(NAMES[0]) + "Temperature: 400 K")
        titles = page.locator(".modebar-btn").evaluate_all("buttons => buttons.map(b => b.dataset.title)")
        assert titles
        assert not re.search("cloud|share|studio", " ".join(titles), re.IGNORECASE)


def test_twenty_thousand_facets_can_be_turned_coloured_and_opened(browser, tmp_path):
    geometry = load_scene(scenes.box(58), tmp_path)
    assert sum(len(side.patch.polygons) for side in geometry._sides) > 20_000
    kelvin = {surface.name: 300 + 10 * k for k, surface in enumerate(geometry.surfaces)}
    model = enc.Model([enc.Surface(s.name, s.shape, zones=1, temperature=kelvin[s.name]) for s in geometry.surfaces])
    enc.write_report(model, tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        # The camera starts on the side of +x, and looks through that wall at the opposite one.
        point_at_middle(page, "wall_xmTemperature: 300 K")
        page.select_option("#source", label="wall_xp")
        settle(page)
        share = point_at_middle(page, r"wall_xmShare of the view from wall_xp: ([\d.]+) per m²")[1]
        assert float(share) == approx(OPPOSITE, abs=1e-3)

        page.select_option("#colour", "temperature")
        page.uncheck("#cutaway")
        settle(page)
        point_at_middle(page, "wall_xpBack that nothing sees")
        page.locator("#section").fill("0.1")
        settle(page)
        point_at_middle(page, "wall_xmTemperature: 300 K")

        page.locator("#section").fill("0")  # how far a drag turns depends on the machine, so leave no gap to look into
        settle(page)
        page.check("#cutaway")
        settle(page)
        x, y = middle(page)
        page.mouse.down()
        for step in range(1, 6):  # the camera reads the mouse once a frame
            page.mouse.move(x - 22 * step, y + 9)
            page.evaluate("new Promise(requestAnimationFrame)")
        page.mouse.up()
        name, value = point_at_middle(page, r"(wall_(?!xm)..)Temperature: (\d+) K").groups()
        assert int(value) == kelvin[name]
