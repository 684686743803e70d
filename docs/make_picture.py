"""Make docs/images/report.png: the top of the report on the electronics box, as Chromium shows it."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import enclosure as enc

DOCS = Path(__file__).parent


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "report.html")
        enc.write_report(enc.load(DOCS.parent / "examples/electronics_box.toml"), path, title="Electronics in vacuum")
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1040, "height": 810})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-state=ready]")
        page.mouse.move(560, 450, steps=4)
        page.wait_for_selector("#view .hovertext")
        page.screenshot(path=DOCS / "images/report.png")


if __name__ == "__main__":
    main()
