"""Make the pictures of the tutorials and the examples in docs/images. It needs Playwright and Chromium."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright
from plotly.graph_objects import Figure

import enclosure as enc

DOCS = Path(__file__).resolve().parent
SIZE = {"width": 640, "height": 400}


def follow(tutorial: str) -> dict:
    """Run a tutorial's steps in the current folder, and return the variables that they leave."""
    scope: dict = {}
    page = (DOCS / "tutorials" / tutorial).read_text("utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "toml":
            with Path("box.toml").open("a") as model_file:
                model_file.write(block)
        elif language == "python":
            exec(block, scope)
    return scope


def seen_from(figure: Figure, x: float, y: float, z: float) -> Figure:
    return figure.update_layout(scene_camera_eye={"x": x, "y": y, "z": z})


def example(name: str) -> Figure:
    return enc.plot(enc.solve(enc.load(DOCS.parent / "examples" / name)))


def figures() -> dict[str, Figure]:
    radiator = follow("radiator.md")
    return {
        "oven.png": enc.plot(follow("oven.md")["result"]),
        "electronics-box.png": enc.plot(follow("electronics-box.md")["result"]),
        "radiator.png": seen_from(enc.plot(radiator["result"]), 0.7, 1.7, 0.5),
        "radiator-history.png": enc.plot(radiator["hot"]),
        "v-groove.png": seen_from(example("v_groove.toml"), 0.3, -1.4, 0.12),
        "furnace-window.png": seen_from(example("furnace_window.toml"), 0.9, 1.5, 0.55),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as driver:
        shutil.copytree(DOCS.parent / "meshes", "meshes")
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport=SIZE)
        for name, figure in figures().items():
            path = Path(folder, name).with_suffix(".html")
            figure.update_layout(SIZE)
            figure.write_html(path, config={"displayModeBar": False}, post_script="document.body.id = 'drawn'")
            page.goto(path.as_uri())
            page.wait_for_selector("#drawn")
            page.locator(".plotly-graph-div").screenshot(path=DOCS / "images" / name)


if __name__ == "__main__":
    main()
