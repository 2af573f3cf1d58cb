from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from graphtide.tasks.io.store.changes import Snapshot, carry_ids, compare


def snapshot(groups, weights=None, support=None, membership_stability=None, next_community=0):
    communities = {node: community for community, members in groups.items() for node in members}
    following = max(next_community, max(groups) + 1)
    return Snapshot("run", weights or {}, communities, support or {}, membership_stability or {}, following)


def test_a_community_keeps_its_id_when_a_member_moves():
    carried = carry_ids(snapshot({4: "abc", 7: "def"}), snapshot({0: "cdef", 1: "ab"}))
    assert carried.communities == snapshot({4: "ab", 7: "cdef"}).communities


def test_the_larger_part_of_a_split_keeps_the_id_and_no_id_comes_back():
    carried = carry_ids(snapshot({0: "abcde"}, next_community=9), snapshot({0: "ab", 1: "cde"}))
    assert carried.communities == snapshot({9: "ab", 0: "cde"}).communities
    assert carried.next_community == 10


def test_communities_that_only_brush_each_other_are_not_the_same():
    carried = carry_ids(snapshot({0: "abc", 1: "def", 2: "ghi"}), snapshot({0: "adg", 1: "beh", 2: "cfi"}))
    assert set(carried.communities.values()) == {3, 4, 5}


partitions = st.dictionaries(st.sampled_from("abcdefghij"), st.integers(0, 4), min_size=1)


@given(partitions, partitions)
def test_carrying_ids_never_changes_who_is_with_whom(one, other):
    before, after = (Snapshot("run", {}, communities, {}, {}, 5) for communities in (one, other))
    carried = carry_ids(before, after).communities
    assert all((carried[a] == carried[b]) == (other[a] == other[b]) for a in other for b in other)


@given(partitions, st.permutations(range(5)))
def test_the_same_partition_gets_the_same_ids(communities, renumbered):
    before = Snapshot("run", {}, communities, {}, {}, 5)
    after = Snapshot("run", {}, {node: renumbered[old] for node, old in communities.items()}, {}, {}, 5)
    assert carry_ids(before, after).communities == communities


def test_change_is_told_from_noise():
    ab, ac, ad, bc, az = (("a", "b"), ("a", "c"), ("a", "d"), ("b", "c"), ("a", "z"))
    membership_stability = {"a": 1.0, "b": 0.9, "c": 0.4, "d": 1.0}
    before = snapshot(
        {0: "abc", 1: "d"}, {ab: 1.0, ac: 0.1}, {ab: 1.0, ac: 0.6, bc: 0.45}, membership_stability
    )
    after = snapshot(
        {0: "az", 1: "bcd"}, {ad: 2.0, bc: 0.2, az: 0.1}, {ad: 0.9, bc: 0.9, az: 0.3}, membership_stability
    )
    table, summary = compare(before, after)
    assert list(
        zip(table["change"], table["source"] + table["target"].fillna(""), table["beyond_noise"], strict=True)
    ) == [
        ("gained", "ad", True),
        ("gained", "az", True),
        ("gained", "bc", False),
        ("lost", "ab", True),
        ("lost", "ac", False),
        ("moved", "b", True),
        ("moved", "c", False),
    ]
    assert summary["beyond_noise"] == {"gained": 2, "lost": 1, "moved": 1}
    assert summary["nodes_added"] == ["z"]


def test_without_resamples_noise_is_unknown():
    table, summary = compare(snapshot({0: "ab"}, {("a", "b"): 1.0}), snapshot({0: "ab"}))
    assert table["beyond_noise"].tolist() == [None]
    assert (summary["lost"], summary["noise_known"]) == (1, False)


def test_edges_that_pass_lead_also_against_a_run_without_q_values():
    ab, ac, bc = ("a", "b"), ("a", "c"), ("b", "c")
    before = snapshot({0: "abc"}, {ab: 1.0})
    after = replace(snapshot({0: "abc"}, {ac: 2.0, bc: 1.0}), q_values={ac: 0.4, bc: 0.1})
    table, summary = compare(before, after)
    assert (table["source"] + table["target"]).tolist() == ["bc", "ac", "ab"]
    assert table["q_value"].fillna(-1).tolist() == [0.1, 0.4, -1]
    assert summary["passing"] == {"gained": 1}
    assert compare(after, before)[1]["passing"] == {"lost": 1}
