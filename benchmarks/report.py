"""Time the report of a large model: writing it, and opening, recolouring and turning it in headless Chromium.

python benchmarks/report.py [MODEL] [--browser PATH]

The default model is satellite:11, which has 23 000 facets. The browser draws in software, without a graphics card.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import scenes
from playwright.sync_api import sync_playwright

import enclosure as enc

NEXT_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


@contextmanager
def timed(what: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    print(f"{what}: {time.perf_counter() - start:.2f} s")


def use(path: Path, program: str | None) -> None:
    with sync_playwright() as driver:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        page = driver.chromium.launch(executable_path=program, args=flags).new_page()
        page.set_default_timeout(300_000)
        with timed("Open"):
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-state=ready]")
        with timed("Recolour"):
            page.select_option("#colour", "view")
            page.wait_for_selector("body[data-state=ready]")
            page.evaluate(NEXT_FRAMES)
        page.locator("#view").hover()
        page.mouse.down()
        with timed("Turn by ten steps"):
            for step in range(10):
                page.mouse.move(600 - 10 * step, 400)
            page.evaluate(NEXT_FRAMES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path, nargs="?")
    parser.add_argument("--browser", default=shutil.which("chromium"), metavar="PATH")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scene, path = Path(name, "scene.obj"), Path(name, "report.html")
        scenes.write_obj(scene, scenes.satellite(11))
        model = enc.load(args.model or scene)
        factors = enc.view_factors(model, tol=1e-2)
        with timed("Write"):
            enc.write_report(model, path, factors)
        print(f"{len(factors.area)} zones, {path.stat().st_size / 1e6:.1f} MB")
        use(path, args.browser)


if __name__ == "__main__":
    main()
