import pandas as pd
import pytest

from graphtide.tasks.common.schemas import ANOMALIES
from graphtide.tasks.io.store.changes import Snapshot
from graphtide.tasks.io.store.news import (
    Known,
    absent_findings,
    flag_new_findings,
    follow_verdict,
)
from graphtide.tasks.io.store.rewiring import rewiring
from graphtide.tasks.io.store.sightings import Scan, carry_anomalies


def day(number):
    return str((pd.Timestamp("2020-01-01") + pd.Timedelta(days=number)).date())


def refreshes(*runs, time=day):
    """Carry ids through windows of 200 steps, at a threshold of 4.

    Each run is its last step and its anomalies: a node, a start, an end and perhaps a score.
    """
    known, previous_day, results = [], None, []
    for last, *found in runs:
        rows = [
            (f"{node}@{start}", node, "level", time(start), end and time(end), max(score, default=5.0), "")
            for node, start, end, *score in found
        ]
        anomalies = pd.DataFrame(rows, columns=ANOMALIES.schema.names)
        first_day, last_day = (day(last - 200), day(last)) if time is day else (None, None)
        scan = Scan(anomalies, [time(last - 200), time(last)], 4.0, first_day)
        results.append(carry_anomalies(known, previous_day, scan))
        known, previous_day = results[-1].sightings, last_day
    return results


@pytest.mark.parametrize("time", [day, str])
def test_an_anomaly_keeps_its_id_while_it_wanders_drops_out_and_ends(time):
    results = refreshes(
        (990, ("a", 985, None)),
        (997, ("a", 993, None)),
        (1004,),
        (1011, ("b", 980, None), ("a", 970, None)),
        (1018, ("a", 980, 1012)),
        (1025, ("a", 980, 1013)),
        time=time,
    )
    assert [result.new for result in results] == [["a@985"], [], [], ["b@980"], [], []]
    assert [result.ended for result in results] == [[], [], [], [], ["a@985"], []]
    assert results[3].anomalies["id"].tolist() == ["b@980", "a@985"]


@pytest.mark.parametrize("end", [None, 260])
def test_a_later_fault_at_the_same_node_is_new(end):
    assert refreshes((270, ("a", 250, end)), (340, ("a", 320, None)))[-1].new == ["a@320"]


def test_an_anomaly_is_forgotten_once_the_window_has_left_it():
    results = refreshes((270, ("a", 250, None)), (460,), (480,))
    assert [len(result.sightings) for result in results] == [1, 1, 0]


def test_a_finding_is_new_once_and_never_if_accepted():
    step = {"id": "step", "kind": "step", "nodes": [], "start": "2020-03-01", "end": "2020-03-09"}
    others = [step | {"id": "other"}, step | {"id": "accepted", "accepted": True}]
    known = absent_findings([step], [], "2020-03-09")
    assert [each["new"] for each in flag_new_findings(known, [step, *others])] == [False, True, False]
    assert absent_findings([step], [], "2020-03-10") == absent_findings([step], [step], "2020-01-01") == []


def test_a_finding_of_a_run_without_ids_is_known_by_its_kind_nodes_and_days():
    old = {"kind": "node_stops", "nodes": ["a"], "start": "2020-03-01", "end": "2020-03-09"}
    now = old | {"id": "silent", "end": "2020-03-16"}
    findings = now, now | {"nodes": ["b"]}, now | {"start": "2020-03-12"}
    assert [each["new"] for each in flag_new_findings([old], findings)] == [False, True, True]


@pytest.mark.parametrize(
    ("verdicts", "told"),
    [("wwsw", [3]), ("swswsswn", [1, 7]), ("snsn", [1, 3]), ("sw" + 9 * "s" + "w" + 10 * "s" + "w", [1, 22])],
)
def test_a_verdict_that_flips_back_and_forth_falls_once(verdicts, told):
    known, new = Known(), []
    for run, letter in enumerate(verdicts):
        verdict = {"s": "strong", "w": "weak", "n": "none"}[letter]
        fall, falls = follow_verdict(known, verdict)
        known = Known(verdict, falls=falls)
        new += [run] if fall and fall["new"] else []
    assert new == told


def test_where_anomalies_come_and_go_a_marginal_one_from_long_ago_waits():
    flicker, old, recent = ("a", 150, None), ("b", 170, None), ("c", 240, None)
    assert refreshes((243,), (250, old))[-1].new == ["b@170"]
    results = refreshes((243, flicker), (250, old, recent), (257, (*old, 8.0)), (264, (*old, 9.0)))
    assert [result.new for result in results[1:]] == [["c@240"], ["b@170"], []]
    # No earlier run had the days after its onset.
    assert refreshes((180, flicker), (250, old))[-1].new == ["b@170"]


def graph(edges, q_value=0.01):
    weights = {tuple(pair): weight for pair, weight in edges.items()}
    return Snapshot(
        "run", weights, dict.fromkeys("".join(edges), 0), {}, {}, 1, dict.fromkeys(weights, q_value)
    )


CHAINS = {"ab": 1.0, "bc": 1.0, "de": 1.0, "ef": 1.0, "fg": 0.1}
LABELS = {node: node.upper() for node in "abcdefg"}


def test_exchanged_nodes_are_named_with_their_edges():
    news = rewiring(graph(CHAINS), graph({"bd": 1.0, "bc": 1.0, "ae": 1.0, "ef": 1.0, "fg": 0.1}), LABELS)
    assert news["nodes"][:2] == ["a", "d"]
    assert news["message"].endswith("New or much heavier: A - E, B - D. Gone or much lighter: A - B, D - E.")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (graph(CHAINS), graph({pair: 9 * weight for pair, weight in CHAINS.items()})),
        (graph(CHAINS), graph({"ab": 1.0, "bc": 1.0, "de": 1.0, "ef": 1.0, "ag": 0.1})),
        (graph(CHAINS), graph({"ac": 1.0, "de": 1.0, "ef": 1.0, "fg": 0.1})),
        (graph({"ab": 1.0, "cd": 1.0}, 0.5), graph({"ac": 1.0, "bd": 1.0}, 0.5)),
    ],
    ids=["another scale", "a weak node", "a node that left", "no firm edge"],
)
def test_what_is_no_rewiring(before, after):
    assert not rewiring(before, after, LABELS)["notable"]
