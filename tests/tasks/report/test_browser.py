"""The pages in headless Chromium. `open_report` itself fails a test on a console error or a request."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.report.edges import MOST_EDGES_DRAWN
from graphtide.tasks.report.text import printable


def edges_drawn(page):
    return page.locator("#graph .edge").count()


def nodes_lit(page):
    return page.locator("#graph .mark.lit").count()


def labels(page):
    return page.locator("#graph .label").all_text_contents()


def middle(page, selector):
    box = page.locator(selector).last.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def node_at(page, row):
    return middle(page, f"#graph [data-row='{row}']")


def spread(page):
    return np.linalg.norm(node_at(page, 0) - node_at(page, 29))


def next_frame(page):
    page.evaluate("new Promise(requestAnimationFrame)")


def figures(page):
    names, values = (page.locator(f"#selection {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def heights(line):
    return np.array([float(point.split(",")[1]) for point in line.get_attribute("points").split()[1:]])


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
    assert 0 < edges_drawn(page) == (edges.stability >= 0.8).sum() < len(edges)
    page.get_by_role("button", name="All edges").click()
    assert edges_drawn(page) == len(edges)
    assert page.locator("#graph .doubtful").count() == (edges.stability < 0.8).sum()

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
    page.mouse.move(*node_at(page, 4))
    wait_for_tooltip(page, "T04")
    fitted = spread(page)

    page.mouse.wheel(0, 40)
    page.wait_for_function("scrollY === 40")
    assert spread(page) == pytest.approx(fitted, abs=1)
    start = node_at(page, 4)
    page.mouse.move(*start)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    page.locator("#tooltip").wait_for(state="hidden")
    next_frame(page)
    assert spread(page) > 1.1 * fitted
    assert node_at(page, 4) == pytest.approx(start, abs=1.5)
    click(page)
    assert page.inner_text("#selection strong") == "T04"
    page.keyboard.press("Escape")

    page.click("#zoom-reset")
    assert spread(page) == pytest.approx(fitted, abs=1)
    page.click("#zoom-in")
    assert spread(page) == pytest.approx(1.6 * fitted, abs=1)
    page.focus("#graph")
    page.keyboard.press("0")
    start = node_at(page, 4)
    page.keyboard.press("ArrowRight")
    assert node_at(page, 4) - start == pytest.approx([-60, 0], abs=0.5)
    page.keyboard.press("0")

    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*(start + np.array([45, 30])), steps=3)
    page.mouse.up()
    next_frame(page)
    assert node_at(page, 4) - start == pytest.approx([45, 30], abs=1.5)
    assert page.locator("#selection").is_hidden()


@pytest.fixture(scope="module")
def evidence_run(reports):
    """B leads A, whose signal it mirrors. The edge between C and D is not firm."""
    nodes = reports.planted(list("ABCD"), groups=1)[0]
    edges = pd.DataFrame({"source": list("ABC"), "target": list("BCD"), "weight": [0.9, 0.5, 0.7]})
    days = pd.date_range("2024-01-01", periods=270)
    wave = np.sin(np.arange(270) / 9)
    outputs = pd.DataFrame({"A": wave, "B": -wave, "C": wave**2, "D": 0.0}, days.strftime("%Y-%m-%d"))
    tables = {
        "windows": reports.windows_of(outputs),
        "volume": pd.DataFrame({"date": days.date, "volume": 100.0 * (days.date != date(2024, 1, 2))}),
    }
    findings = [{"kind": "gap", "message": "A day is missing.", "start": "2024-01-02", "end": "2024-01-02"}]
    edges = reports.with_evidence(edges.assign(stability=0.95))
    return reports.run(nodes, edges, tables=tables, findings=findings)


def test_a_click_on_an_edge_shows_its_evidence(evidence_run, open_report):
    page = open_report(evidence_run)
    assert edges_drawn(page) == 2
    arrow, (a, b) = middle(page, "#graph .arrow"), (node_at(page, row) for row in (0, 1))
    assert np.linalg.norm(arrow - a) < 30 < np.linalg.norm(arrow - b)

    page.mouse.move(*(a + b) / 2)
    wait_for_tooltip(page, "B leads A")
    click(page)
    assert figures(page) == {"weight": "0.900", "q-value": "0.020", "stability": "95%", "lead": "2 steps"}
    assert "B moves first, by 2 steps. Leading is not causing." in page.inner_text("#selection")
    leader, follower = map(heights, page.locator("#selection polyline").all())
    assert np.corrcoef(leader, follower)[0, 1] < -0.99
    assert "mean of 3 samples" in page.inner_text("#selection")

    page.get_by_role("button", name="Latest").click()
    follower = heights(page.locator("#selection polyline").last)
    assert np.corrcoef(-follower, np.sin(np.arange(180, 270) / 9))[0, 1] > 0.99


def test_the_keyboard_reaches_evidence_and_charts(evidence_run, open_report):
    page = open_report(evidence_run)

    def tab_to(selector):
        for _ in range(25):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#search")
    page.keyboard.type("D")
    page.keyboard.press("Enter")
    assert "The filters hide 1 edge" in page.inner_text("#selection")
    tab_to("[data-edges='2']")
    page.keyboard.press("Enter")
    tab_to("#selection [data-edge]")
    page.keyboard.press("Enter")
    assert "Not a firm edge" in page.inner_text("#selection")
    assert (figures(page)["q-value"], figures(page)["lead"]) == ("0.400", "none")
    tab_to("#selection .chart svg")
    page.keyboard.press("Home")
    assert page.inner_text("#selection .readout").startswith("1 Jan 2024: ")
    page.keyboard.press("Escape")
    assert page.locator("#selection").is_hidden()

    tab_to("#volume svg")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#volume .readout") == "2 Jan 2024: 0"
    assert middle(page, "#volume .band")[0] == pytest.approx(middle(page, "#volume .cursor")[0], abs=1)


def test_a_tap_on_a_phone_shows_evidence_below_the_graph(evidence_run, open_report):
    page = open_report(evidence_run, width=360, height=700, has_touch=True)
    page.locator("#graph").scroll_into_view_if_needed()
    page.touchscreen.tap(*(node_at(page, 0) + node_at(page, 1)) / 2)
    page.locator("#selection polyline").first.wait_for()
    graph, card = (page.locator(part).bounding_box() for part in ("#graph", "#selection"))
    assert graph["y"] + graph["height"] <= card["y"] + 1
    assert card["y"] + card["height"] <= 701
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_city_is_drawn_from_its_pickups_and_opens_on_the_busy_part(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    nodes.loc[29, ["label", "lon"]] = "Airport", -73.5
    north, east = np.indices((200, 160)).reshape(2, -1)
    density = pd.DataFrame({"lat": 40.7 + north / 4000, "lon": -74 + east / 4000, "pickups": 50.0})
    density = density[
        (east < 48) | (east > 72)
    ]  # A river runs between the second and third columns of nodes.
    page = open_report(reports.run(nodes, edges[:0], source="pickups", tables={"density": density}))

    def ink_between(*rows):
        canvas = page.locator("#ground").bounding_box()
        pixel = np.mean([node_at(page, row) for row in rows], axis=0) - [canvas["x"], canvas["y"]]
        return page.evaluate(
            "at => ground.getContext('2d').getImageData(...at, 1, 1).data[3]", pixel.tolist()
        )

    page.wait_for_function("ground.getContext('2d').getImageData(0, 0, 2000, 2000).data.some(Boolean)")
    assert ink_between(10, 16) > 50
    assert ink_between(11, 17) == 0
    assert "Airport →" in labels(page)
    assert "1 zone beyond the border" in page.inner_text("#status")
    page.click("#zoom-all")
    assert "Airport" in labels(page)


def test_awkward_names_stay_text(awkward_run, awkward_names, open_report):
    page = open_report(awkward_run)
    shown = sorted(map(printable, awkward_names))
    assert sorted(page.locator("#communities .node").all_text_contents()) == shown
    assert page.locator("#graph .town").all_text_contents() == ["town</script><b>"]
    page.click("[data-view=network]")
    assert sorted(labels(page)) == shown

    for row, name in enumerate(map(printable, sorted(awkward_names))):
        page.mouse.move(*node_at(page, row))
        assert page.text_content("#tooltip strong") == name

    page.fill("#search", "</script>")
    assert page.locator("#matches li").all_text_contents()[0] == "</script><b>"
    page.keyboard.press("Enter")
    assert page.text_content("#selection strong") == "</script><b>"
    page.locator("#edges [data-edge]").first.click()
    page.locator("#selection .chart text", has_text="</script><b>").wait_for()
    assert page.locator("main :is(img, script, b:not(#legend button > b)), #graph :is(a, tspan)").count() == 0


def test_map_on_a_phone_with_a_zone_that_has_no_place(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    nodes.loc[7, ["lat", "lon"]] = np.nan
    nodes.loc[8, "label"] = "Unbroken" * 20
    folder = reports.run(nodes, edges.assign(stability=np.nan), source="pickups", outlines=True)
    page = open_report(folder, width=360, height=700)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#graph .mark").count() == 29
    assert page.evaluate("ground.getContext('2d').getImageData(0, 0, 400, 600).data.some(Boolean)")
    assert "1 zone without coordinates" in page.inner_text("#status")
    assert page.locator("#stability").count() == 0
    widths = page.locator("#graph .edge").evaluate_all(
        "lines => lines.map(l => +l.getAttribute('stroke-width'))"
    )
    assert widths == sorted(widths)
    assert widths[-1] > 2 * widths[0]

    page.fill("#search", "T07")
    page.keyboard.press("Enter")
    assert page.get_attribute("[data-view=network]", "aria-pressed") == "true"
    assert "T07" in labels(page)


def test_no_edges(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    page = open_report(reports.run(nodes.assign(community=range(30), strength=0.0), edges[:0]))
    assert page.inner_text("#status") == "No edges were found."
    assert sorted(labels(page)) == tickers


def test_without_firm_edges_all_are_shown_as_doubtful(reports, tickers, open_report):
    nodes, edges = reports.planted(tickers)
    page = open_report(reports.run(nodes, edges.assign(q_value=0.5)))
    assert page.locator("#graph .doubtful").count() == len(edges)
    assert "None is firm" in page.inner_text("#status")


def test_five_hundred_nodes_stay_legible(reports, open_report):
    nodes, edges = reports.planted([f"T{row:03}" for row in range(500)], groups=20, degree=14)
    page = open_report(reports.run(nodes, edges.assign(stability=1.0)))
    assert edges_drawn(page) == MOST_EDGES_DRAWN < len(edges)
    assert "the strongest" in page.inner_text("#status")
    boxes = page.locator("#graph .label").evaluate_all("texts => texts.map(t => t.getBoundingClientRect())")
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
    sizes = np.array([float(block.get_attribute("height")) for block in page.locator("#flows rect").all()])
    assert 6 * sizes / sizes[0] == pytest.approx([6, 6, 6, 5, 6, 6])
    assert page.locator("#flows .ribbon").count() == 4
    page.get_by_role("button", name="All edges").click()
    assert edges_drawn(page) == len(last) != len(first)

    page.locator("#flows rect").first.hover()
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
    page.wait_for_function("flows.getBBox().width < 360 && document.documentElement.scrollWidth <= 360")


@pytest.fixture(scope="module")
def anomalous_run(reports, tickers):
    """Over 100 days, T05's level and T12's links change on day 75. Six older anomalies are over."""
    times = list(pd.date_range("2024-03-23", periods=100).strftime("%Y-%m-%d"))
    anomalies = reports.anomalies_of(
        ("T05", "level", times[75], None),
        ("T12", "links", times[75], None),
        *((node, "level", times[75], times[90]) for node in tickers[20:26]),
    )
    tables = {"anomalies": anomalies, "anomaly_traces": reports.traces_of(anomalies, times, 75)}
    return reports.run(*reports.planted(tickers), tables=tables, news=reports.news_of(anomalies=["a1"]))


def rings(page, kind=""):
    return sorted(
        page.locator(f"#graph .ring{kind}").evaluate_all("rings => rings.map(r => +r.dataset.ring)")
    )


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_opens_with_the_news_which_leads_to_the_chart(anomalous_run, open_report, width):
    page = open_report(anomalous_run, width=width)
    assert middle(page, "#news")[1] < middle(page, "h1")[1]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#news").get_by_role("link", name="Chart").click()
    card = page.locator("article:target")
    assert "T12 has parted" in card.inner_text()
    assert 0 <= card.bounding_box()["y"] < 100

    card.locator("polyline").nth(2).wait_for(state="attached")
    predicted, observed, agreement = map(heights, card.locator("polyline").all())
    assert observed[:75] == pytest.approx(predicted[:75])
    assert np.corrcoef(observed[75:], predicted[75:])[0, 1] < -0.99
    assert agreement[74] < agreement[75]
    onset = float(card.locator("polyline").first.get_attribute("points").split()[76].split(",")[0])
    markers = [float(line.get_attribute("x1")) for line in card.locator("line.marker").all()]
    assert markers == pytest.approx([onset, onset], abs=0.1)
    assert card.locator("text.marker").first.text_content() == "Onset: 6 Jun 2024"
    difference = heights(page.locator("#anomaly-2 polyline").last)
    assert np.ptp(difference[:75]) + np.ptp(difference[75:]) < 1 < 20 < difference[74] - difference[75]


def test_anomalous_nodes_are_ringed_on_the_graph(anomalous_run, open_report):
    page = open_report(anomalous_run)
    assert (rings(page, ":not(.ended)"), rings(page, ".ended")) == ([5, 12], list(range(20, 26)))
    assert middle(page, "[data-ring='5']") == pytest.approx(node_at(page, 5), abs=0.5)
    page.click("#legend [data-anomalous]")
    assert nodes_lit(page) == 8

    page.mouse.click(*node_at(page, 25))
    assert "Anomaly in its level, from 6 Jun 2024 to 21 Jun 2024" in page.inner_text("#selection")
    assert page.locator("#anomaly-8").is_hidden()
    page.locator("#selection").get_by_role("link", name="Chart").click()
    page.locator("#anomaly-8 polyline").first.wait_for()
    assert "T25 has parted" in page.inner_text("article:target")


def test_a_negative_edge_looks_different_and_says_so(reports, open_report):
    nodes = reports.planted(list("ABC"), groups=1)[0]
    edges = pd.DataFrame({"source": list("AB"), "target": list("BC"), "weight": [0.5, 0.9], "sign": [-1, 1]})
    page = open_report(reports.run(nodes, edges))
    assert len({line.get_attribute("stroke") for line in page.locator("#graph .edge").all()}) == 2
    assert page.locator("#graph .sign").count() == page.locator("#edges td .minus").count() == 1
    assert middle(page, "#graph .sign") == pytest.approx((node_at(page, 0) + node_at(page, 1)) / 2, abs=1)
    assert "Negative edge" in page.inner_text("#legend")
    page.mouse.click(*middle(page, "#graph .sign"))
    assert "one tends to rise as the other falls" in page.inner_text("#selection")


def test_a_backfill_shows_anomalies_on_its_timeline(reports, tickers, open_report):
    """The windows end on 30 March, 29 April, 29 May and 28 June."""
    anomalies = reports.anomalies_of(
        ("T05", "level", "2024-04-14", "2024-06-13"), ("T12", "links", "2024-06-13", None)
    )
    windows = [
        {"run": str(run), "anomalies": ids} for run, ids in enumerate([[], ["a0"], ["a0"], ["a0", "a1"]])
    ]
    graphs = [(*reports.planted(tickers), "strong")] * 4
    page = open_report(reports.backfill(graphs, anomalies=anomalies, windows=windows))
    columns = [middle(page, f"[data-block='{3 * column}']")[0] for column in range(4)]
    bars = [bar.bounding_box() for bar in page.locator(".spell rect").all()]
    ends = np.array([(bar["x"], bar["x"] + bar["width"]) for bar in bars])
    assert ends == pytest.approx(np.interp([[0.5, 2.5], [2.5, 3]], range(4), columns), abs=1)
    assert (rings(page), rings(page, ".ended")) == ([5, 12], [5])

    page.locator(".spell rect").first.hover()
    wait_for_tooltip(page, "First reported by the window that ends on 29 Apr 2024", "#flow-tooltip")
    click(page)
    assert (page.input_value("#window"), page.inner_text("#selection strong")) == ("1", "T05")
    assert (rings(page), rings(page, ".ended")) == ([5], [])
    assert page.locator("#anomalies .card a").first.get_attribute("href") == "runs/3/report.html#anomalies"
