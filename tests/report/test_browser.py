import dataclasses
import shutil

import pytest

from tests.results.examples import HOSTILE, example

sync_api = pytest.importorskip("playwright.sync_api", reason="needs Playwright")


@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("needs chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    given = dataclasses.replace(example("given"), warnings=(HOSTILE[0], "long" * 60))
    given.to_html(folder / "test.html", profile=example("profile"))
    example("biclustering").to_html(folder / "biclustering.html")
    return folder


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("test", {"Warnings", "Profile", "Misfit by community", "Worst-fitting nodes"}),
        ("biclustering", {"Marker columns", "Rows: choosing K", "Columns: misfit by cluster"}),
    ],
)
def test_the_report_is_whole_offline_and_inert(browser, reports, name, titles, width):
    address, requests, trouble = (reports / f"{name}.html").as_uri(), [], []
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror"):  # the console reports whatever the page's policy blocks
        page.on(event, lambda message: trouble.append(message))
    page.goto(address)

    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not trouble
    assert page.locator("script").count() == 0
    assert all(text in page.inner_text("main") for text in HOSTILE)
    always = {"Reordered matrix", "Methods", "Repeat this run"}
    assert titles | always <= set(page.locator("h2").all_inner_texts())
    images = page.evaluate("[...document.images].map(i => [i.naturalWidth, i.clientWidth])")
    assert len(images) >= 3
    assert all(natural > 0 and 300 <= shown <= width for natural, shown in images)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.close()
