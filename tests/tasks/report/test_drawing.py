"""Colours, layout and projection."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL.ImageColor import getrgb
from scipy.spatial.distance import pdist, squareform

from graphtide.tasks.report import lettering
from graphtide.tasks.report.edges import by_prominence, index_edges
from graphtide.tasks.report.geography import Ground, project
from graphtide.tasks.report.layout import network_layout
from graphtide.tasks.report.palette import ALONE, community_styles, styles_over_time
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.text import percent

# Machado, Oliveira and Fernandes (2009), at full severity, in linear RGB.
VISION = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def least_difference(colours, vision):
    """The smallest CIELAB distance between two of `colours`, as seen with `vision`."""
    seen = ((np.array([getrgb(colour) for colour in colours]) / 255) ** 2.2 @ np.transpose(vision)).clip(0, 1)
    x, y, z = np.cbrt([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]] @ seen.T)
    return pdist(np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])).min()


@pytest.mark.parametrize("vision", VISION)
def test_colours_stay_apart_for_colour_blind_readers(vision):
    colours = [style.colour for style in community_styles(dict.fromkeys(range(8), 2)).values()]
    assert least_difference(colours, VISION[vision]) > 10


@given(st.sets(st.integers(0, 10_000), max_size=64))
def test_no_two_communities_look_alike(ids):
    assert len(set(community_styles(dict.fromkeys(ids, 2)).values())) == len(ids)


def test_a_community_keeps_its_look_when_others_come_and_go():
    before, after = community_styles({0: 5, 1: 5, 2: 5}), community_styles({0: 9, 2: 3, 10: 4, 11: 1})
    assert (after[0], after[2], after[11]) == (before[0], before[2], ALONE)


def test_communities_that_live_at_once_differ_in_colour():
    windows = [{2: 5, 3: 5, newcomer: 4} for newcomer in range(4, 30)]
    styles = styles_over_time(windows)
    for before, after in itertools.pairwise(windows):
        assert len({styles[community].colour for community in before | after}) == 4


def test_cutting_edges_short_leaves_no_node_without_one():
    nodes = pd.DataFrame({"node": list("abcde")})
    edges = pd.DataFrame({"source": list("aabd"), "target": list("bcce"), "weight": [9, 8, 7, 1]})
    assert by_prominence(index_edges(edges, nodes)).weight.tolist() == [9, 8, 1, 7]


@given(st.integers(1, 25), st.floats(0, 1), st.integers(1, 25), st.integers(0, 99))
def test_nodes_never_cover_each_other(count, density, groups, seed):
    random = np.random.default_rng(seed)
    pairs = np.argwhere(np.triu(random.random((count, count)) < density**2, 1))
    places = network_layout(random.integers(0, groups, count), pairs, np.ones(len(pairs)))
    assert np.isfinite(places).all()
    assert (pdist(places) > 0.6).all()


def test_communities_stand_apart_whatever_the_order_of_rows(reports):
    nodes, edges = reports.planted([f"T{row:03}" for row in range(200)], groups=8)
    places = Scene.of(nodes, edges, Ground()).network
    nearest = (squareform(pdist(places)) + 99 * np.eye(200)).argmin(axis=1)
    community = nodes.community.to_numpy()
    assert (community[nearest] == community).mean() > 0.95
    assert (Scene.of(nodes[::-1], edges[::-1], Ground()).network == places).all()


def test_the_map_is_in_kilometres_across_the_180th_meridian():
    nodes = pd.DataFrame({"node": list("abc"), "lat": [60, 60, 60.01], "lon": [179.99, -179.99, 179.99]})
    places = project(nodes, Ground()).places
    assert places[1:] - places[0] == pytest.approx(np.array([[1.112, 0], [0, 1.112]]), abs=0.002)


def test_a_share_never_rounds_to_all_or_nothing():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


@pytest.mark.parametrize("shape", ["star", "clique"])
def test_a_symmetric_graph_gives_each_node_a_place_of_its_own(shape):
    for count in range(2, 60):
        pairs = np.column_stack(np.triu_indices(count, 1))[: count - 1 if shape == "star" else None]
        places = network_layout(np.zeros(count, int), pairs, np.ones(len(pairs)))
        assert pdist(places).min() > 0.1


def test_a_character_is_spelled_out_only_if_no_font_has_it(tmp_path, monkeypatch):
    (tmp_path / "damaged.ttf").write_text("no font")
    monkeypatch.setattr(lettering, "_FONT_FOLDERS", [str(tmp_path)])
    letters = lettering.Lettering("Ж北")
    assert letters.width("北", 20) == letters.width(r"\u5317", 20)
    assert letters.width("Ж", 20) < letters.width(r"\u0416", 20) / 2
