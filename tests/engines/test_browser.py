"""The report in headless Chromium. VRSQL_SCREENSHOTS=folder keeps a picture of each kind."""

import os
import shutil

import pytest

from tests.engines.conftest import required
from tests.report.results import ARM, KINDS, results

pytestmark = pytest.mark.xdist_group("sqlite")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    with required("Chromium"):
        from playwright.sync_api import sync_playwright

        if not (program := shutil.which("chromium")):
            raise FileNotFoundError("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.mark.parametrize("width", [375, 900])
@pytest.mark.parametrize("kind", KINDS)
def test_the_page_fits_asks_for_nothing_and_runs_nothing(browser, kind, width, tmp_path):
    results()[kind].to_html(tmp_path / "report.html")
    with browser.new_context(viewport={"width": width, "height": 700}, offline=True) as context:
        page, asked = context.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert [url for url in asked if not url.startswith(("file:", "data:"))] == []
        assert page.evaluate("document.scripts.length") == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("document.images[0].naturalWidth") > 0
        opening = page.inner_text("body > :first-child")
        assert ("Sample-ratio mismatch" in opening) == (kind == "mismatch")
        assert kind != "experiment" or ARM in page.inner_text("table")
        if folder := os.environ.get("VRSQL_SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{kind}-{width}.png", full_page=True)
            page.pdf(path=f"{folder}/{kind}.pdf")
