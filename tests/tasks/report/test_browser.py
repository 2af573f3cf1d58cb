"""The pages in headless Chromium. `open_report` itself fails a test on a console error or a request."""

import numpy as np
import pytest

from graphtide.tasks.report.scene import MOST_EDGES_DRAWN
from graphtide.tasks.report.text import printable


def traces(page, name, plot="graph"):
    return page.evaluate("([plot, name]) => window[plot].data.filter(t => t.name === name)", [plot, name])


def edges_drawn(page):
    return sum(trace["x"].count(None) for trace in traces(page, "edges"))


def nodes_lit(page):
    return traces(page, "nodes")[0]["marker"]["opacity"].count(1)


def labels(page):
    return page.locator("#graph .textpoint text").all_text_contents()


def x_range(page):
    return np.array(page.evaluate("graph.layout.xaxis.range"))


def point_at(page, name, index):
    (trace,) = traces(page, name)
    box = page.locator("#graph").bounding_box()
    x = np.interp(trace["x"][index], x_range(page), [0, box["width"]])
    y = np.interp(trace["y"][index], page.evaluate("graph.layout.yaxis.range"), [box["height"], 0])
    page.mouse.move(box["x"] + x, box["y"] + y)


def click(page):
    page.mouse.down()
    page.mouse.up()


def wait_for_tooltip(page, text, tooltip="#tooltip"):
    page.locator(tooltip).get_by_text(text).first.wait_for(timeout=10_000)


def test_search_filter_and_selection(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    page = open_report(reports.run(nodes, edges))
    for opening in ("h1", "#verdict", "#graph"):
        box = page.locator(opening).bounding_box()
        assert box["y"] + box["height"] <= 800
    assert sorted(labels(page)) == tickers
    assert edges_drawn(page) == len(edges)

    page.fill("#search", "t1")
    assert nodes_lit(page) == 10
    assert "10 stocks found" in page.inner_text("#status")
    second = page.locator("#matches li").nth(1).inner_text()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    own = edges[(edges.source == second) | (edges.target == second)]
    assert page.inner_text("#selection strong") == second
    assert set(page.locator("#selection .node").all_inner_texts()) == {*own.source, *own.target} - {second}
    assert edges_drawn(page) == len(own)

    page.fill("#search", "no such stock")
    assert nodes_lit(page) == 0
    assert "Nothing found" in page.inner_text("#status")
    page.keyboard.press("Escape")
    assert nodes_lit(page) == 30

    page.fill("#stability", "0.6")
    stable = (edges.stability >= 0.6).sum()
    assert 0 < edges_drawn(page) == stable < len(edges)
    assert f"{stable} of {len(edges)} edges" in page.inner_text("#status")

    page.click("#legend [data-community='3']")
    assert sorted(labels(page)) == tickers[10:20]
    page.locator("#communities .node", has_text="T25").click()
    assert page.inner_text("#selection strong") == "T25"

    assert page.locator("#edges tbody tr:visible").count() == 12
    page.click("#edges .more")
    assert page.locator("#edges tbody tr:visible").count() == len(edges)


def test_hover_and_zoom(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    page = open_report(reports.run(nodes, edges))
    hub = nodes.node[nodes.strength.idxmax()]
    point_at(page, "nodes", 0)
    wait_for_tooltip(page, hub)
    fitted = x_range(page)

    page.mouse.wheel(0, 40)
    page.wait_for_function("scrollY > 0")
    assert x_range(page) == pytest.approx(fitted)
    page.wait_for_timeout(300)
    point_at(page, "nodes", 0)
    click(page)
    page.locator("#selection strong", has_text=hub).wait_for()
    page.keyboard.press("Escape")
    page.mouse.wheel(0, -200)
    page.wait_for_function(
        "width => graph.layout.xaxis.range.reduce((a, b) => b - a) < width", arg=0.99 * np.ptp(fitted)
    )

    page.click("#zoom-reset")
    assert x_range(page) == pytest.approx(fitted)
    page.click("#zoom-in")
    assert np.ptp(x_range(page)) == pytest.approx(np.ptp(fitted) / 1.6)
    page.focus("#graph")
    page.keyboard.press("0")
    page.keyboard.press("ArrowRight")
    assert (x_range(page) > fitted).all()
    page.keyboard.press("0")

    point_at(page, "nodes", 0)
    page.mouse.down()
    page.mouse.move(1000, 300, steps=3)
    page.mouse.up()
    page.wait_for_function("left => graph.layout.xaxis.range[0] !== left", arg=fitted[0])
    assert np.ptp(x_range(page)) == pytest.approx(np.ptp(fitted))
    page.click("#zoom-reset")

    strongest = edges.loc[edges.weight.idxmax()]
    point_at(page, "edge handles", 0)
    wait_for_tooltip(page, f"{strongest.source} and {strongest.target}")


def test_awkward_names_stay_text(awkward_run, awkward_names, open_report):
    page = open_report(awkward_run)
    shown = sorted(map(printable, awkward_names))
    assert sorted(page.locator("#communities .node").all_text_contents()) == shown
    page.click("[data-view=network]")
    assert sorted(labels(page)) == shown

    hovered = set()
    for index in range(len(shown)):
        point_at(page, "nodes", index)
        page.wait_for_function(
            "seen => !tooltip.hidden && !seen.includes(tooltip.firstChild.textContent)", arg=list(hovered)
        )
        hovered.add(page.text_content("#tooltip strong"))
    assert sorted(hovered) == shown

    page.fill("#search", "</script>")
    assert page.locator("#matches li").all_text_contents() == ["</script><b>"]
    page.keyboard.press("Enter")
    assert page.text_content("#selection strong") == "</script><b>"
    assert page.locator("main :is(img, script, b:not(#legend button > b)), #graph :is(a, tspan)").count() == 0


def test_map_on_a_phone_with_a_zone_that_has_no_place(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    nodes.loc[7, ["lat", "lon"]] = np.nan
    nodes.loc[8, "label"] = "Unbroken" * 20
    folder = reports.run(nodes, edges.assign(stability=np.nan), source="pickups", outlines=True)
    page = open_report(folder, width=360, height=700)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert sum(trace["x"].count(None) for trace in traces(page, "outlines")) == 29
    assert "1 zone without coordinates" in page.inner_text("#status")
    assert page.locator("#stability").count() == 0
    widths = [trace["line"]["width"] for trace in traces(page, "edges")]
    assert widths == sorted(widths)
    assert widths[-1] > 3 * widths[0]

    page.fill("#search", "T07")
    page.keyboard.press("Enter")
    assert page.get_attribute("[data-view=network]", "aria-pressed") == "true"
    assert "T07" in labels(page)


def test_no_edges(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    page = open_report(reports.run(nodes.assign(community=range(30), strength=0.0), edges[:0]))
    assert page.inner_text("#status") == "No edges were found."
    assert sorted(labels(page)) == tickers


def test_five_hundred_nodes_stay_legible(reports, open_report):
    nodes, edges = reports.planted([f"T{row:03}" for row in range(500)], groups=20, degree=14)
    page = open_report(reports.run(nodes, edges))
    assert edges_drawn(page) == MOST_EDGES_DRAWN < len(edges)
    assert "the strongest" in page.inner_text("#status")
    boxes = page.locator("#graph .textpoint text").evaluate_all(
        "texts => texts.map(t => t.getBoundingClientRect())"
    )
    centres = np.array([(box["x"] + box["width"] / 2, box["y"]) for box in boxes])
    overlaps = (np.abs(centres[:, None] - centres) < (boxes[0]["width"], 11)).all(axis=2)
    assert len(boxes) >= 20
    assert overlaps.sum() == len(boxes)


def test_backfill(reports, awkward_names, open_report):
    nodes, first = reports.planted(awkward_names)
    last = reports.planted(awkward_names, seed=1)[1]
    last = last[(last.source != "nan") & (last.target != "nan")]
    moved = nodes.assign(community=nodes.community.where(nodes.node != "=1+1", 6))
    page = open_report(
        reports.backfill([(nodes, first, "strong"), (moved[moved.node != "nan"], last, "weak")])
    )
    assert traces(page, "blocks", "flows")[0]["y"] == [6, 6, 6, 5, 6, 6]
    assert sum(trace["x"].count(None) for trace in traces(page, "ribbons", "flows")) == 4
    assert edges_drawn(page) == len(last) != len(first)

    page.locator("#flows .bars .point path").first.hover(force=True)
    wait_for_tooltip(page, "</script><b>", "#flow-tooltip")
    click(page)
    page.wait_for_function("document.getElementById('window').value === '0'")
    assert nodes_lit(page) == 6

    page.keyboard.press("ArrowRight")
    assert "Weak evidence" in page.inner_text("#window-value")
    page.locator("#tracks").get_by_role("button", name="nan", exact=True).click()
    assert page.input_value("#window") == "0"
    assert page.inner_text("#selection strong") == "nan"

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("flows.layout.width < 360 && document.documentElement.scrollWidth <= 360")
