import dataclasses
import re
import shutil

import pytest

import nac_graph
from tests.helpers import nested_graph
from tests.results.examples import HOSTILE, example, hostile_cells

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
    example("review").to_html(folder / "review.html")
    nac_graph.community_tree(nested_graph(), rng=0).to_html(folder / "graph.html")
    hostile_cells().to_html(folder / "cells.html")
    return folder


@pytest.fixture(params=[(1280, 720), (360, 640)], ids=["desktop", "phone"])
def page(browser, request):
    width, height = request.param
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    yield page
    page.close()


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("test", {"Warnings", "Profile", "Misfit by community", "Worst-fitting nodes"}),
        ("biclustering", {"Block rates", "Rows: choosing K", "Columns: misfit by cluster"}),
        ("review", {"The tree", "Before and after", "Doubtful nodes"}),
        ("cells", {"The tree", "Levels", "Splits by K"}),
    ],
)
def test_the_report_is_whole_offline_and_inert(page, reports, name, titles):
    address, requests, trouble = (reports / f"{name}.html").as_uri(), [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror"):  # the console reports whatever the page's policy blocks
        page.on(event, lambda message: trouble.append(message))
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")

    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not trouble
    assert page.locator("script").count() == 0
    assert all(text in page.inner_text("main") for text in HOSTILE)
    always = {"Advice", "Reordered matrix", "Methods", "Repeat this run"}
    assert titles | always <= set(page.locator("h2").all_inner_texts())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    widths = page.locator("img:visible").evaluate_all("all => all.map(one => one.clientWidth)")
    assert len(widths) >= 3 and min(widths) >= 300
    cut_off = """all => all.filter(one => one.scrollWidth > one.clientWidth + 1)
        .map(one => one.outerHTML.slice(0, 80))"""
    assert not page.locator("html, section, .table:visible, .tree").evaluate_all(cut_off)


@pytest.mark.parametrize("name", ["graph", "cells"])
def test_the_first_screen_has_the_answer_the_map_and_the_share(page, reports, name):
    page.goto((reports / f"{name}.html").as_uri())
    for part in ("h1", "#map", "#explained"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= page.viewport_size["height"]
    assert re.match(r"(9 communities|3 row clusters)\.", page.inner_text("h1"))
    assert re.match(r"(Over )?\d\d% explained", page.inner_text("#explained"))


@pytest.mark.parametrize(("name", "shown"), [("graph", "separation 0."), ("cells", "Higher here")])
def test_a_branch_opens_to_its_evidence(page, reports, name, shown):
    page.goto((reports / f"{name}.html").as_uri())
    branch = page.locator(".tree > .branch:has(.branch)").first
    evidence, inner = branch.locator(".evidence").first, branch.locator(".branch").first
    assert not evidence.is_visible() and not inner.is_visible()
    branch.locator("summary").first.click()
    assert evidence.is_visible() and inner.is_visible()
    assert shown in evidence.inner_text() and "p " in evidence.inner_text()


@pytest.mark.parametrize(("name", "first", "then"), [("graph", 9, 3), ("review", 4, 3)])
def test_the_switch_changes_the_level(page, reports, name, first, then):
    page.goto((reports / f"{name}.html").as_uri())
    level, maps = page.locator(".level:visible"), []
    for k in (first, then):
        assert level.count() == 1 and level.locator("tbody tr").count() == k
        maps.append(level.locator("img").get_attribute("src"))
        page.locator(".switch label", has_text=re.compile(rf" {then}$")).click()
    assert maps[0] != maps[1]
