from dataclasses import replace

import numpy as np
import pytest

from gsp_core.evaluate.agreement import SplitHalfAgreement
from gsp_core.evaluate.verdict import Evidence, judge


def evidence(agreement, null=0.0, spread=0.0, **changes):
    halves = SplitHalfAgreement((agreement - spread, agreement, agreement + spread), (null,) * 8)
    return replace(Evidence(30, 60, 900, True, halves, 40, 1e-9, 0.95), **changes)


@pytest.mark.parametrize(
    ("found", "verdict", "figure"),
    [
        (evidence(0.9), "strong", "0.90"),
        (evidence(0.99, nodes=2000), "strong", "0.99"),
        (evidence(0.4), "weak", "is 0.40, and strong requires 0.5"),
        (evidence(0.499), "weak", "is 0.49, and strong requires 0.5"),
        (evidence(0.52, spread=0.01), "strong", "0.52"),
        (evidence(0.52, spread=0.1), "weak", "0.52, is less than one standard error"),
        (evidence(0.36, 0.34), "weak", "is 0.03"),
        (evidence(0.6, 0.4), "weak", "is 0.33"),
        (evidence(0.45, -0.3), "weak", "is 0.45"),
        (evidence(0.9, drift_free_agreement=0.3), "weak", "detrended graph is 0.30"),
        (evidence(0.9, halves=SplitHalfAgreement((0.9,), (), 4)), "weak", "4 comparisons gave no graph"),
        (evidence(0.9, p_value=0.002), "strong", "0.90"),
        (evidence(0.9, p_value=0.003), "none", "p-value of 0.003"),
        (evidence(0.0, edges=0), "none", "No pair"),
        (evidence(0.0, tested=False), "none", "cannot be checked"),
    ],
)
def test_the_summary_gives_the_figure_that_decided(found, verdict, figure):
    judged = judge(found)
    assert judged.verdict == verdict
    assert figure in judged.summary


def test_a_filter_that_is_not_identifiable_is_never_strong():
    judged = judge(evidence(0.9), doubts=["One process."])
    assert (judged.verdict, judged.identifiable) == ("weak", False)
    assert "other graphs may explain" in judged.summary


def test_halves_that_agree_are_not_said_to_disagree_where_the_null_agrees_too():
    judged = judge(evidence(0.99, 0.9965))
    assert (judged.verdict, judged.excess_agreement) == ("weak", 0)
    assert "common factor" in judged.summary
    assert not any(words in f"{judged.summary} {judged.reasons}" for words in ("not repeat", "More data"))


def test_none_explains_its_firm_edges():
    beside, without = (judge(evidence(0.2, p_value=0.03, passing_edges=count)) for count in (3, 0))
    assert beside.verdict == "none"
    assert beside.reasons[0].startswith("3 edges are firm (q <= 0.1), but noise alone gives firm edges")
    assert beside.reasons[1:] == without.reasons


@pytest.mark.parametrize(("nodes", "is_said"), [(5, True), (6, False)])
def test_none_says_when_the_nodes_are_too_few_to_tell_links_from_a_factor(nodes, is_said):
    reasons = judge(evidence(0.2, p_value=0.5, nodes=nodes)).reasons
    assert any("hard to tell from one common factor" in reason for reason in reasons) == is_said


def test_a_split_with_a_failed_half_is_left_out_and_reported():
    path = np.eye(4, k=1) + np.eye(4, k=-1)
    halves = SplitHalfAgreement.of([path, path, path, None], [None, path, path, -path])
    judged = judge(evidence(0, halves=halves))
    assert (judged.agreement, judged.null_agreement, judged.failed_draws) == pytest.approx((1, -1, 2))
    assert any("left out: 2 of 4" in reason for reason in judged.reasons)


def test_surrogates_that_scatter_keep_a_narrow_excess_from_being_strong():
    steady, scattered = (SplitHalfAgreement((0.62,) * 3, nulls) for nulls in ((0.2, 0.2), (0.0, 0.4)))
    assert [judge(evidence(0, halves=one)).verdict for one in (steady, scattered)] == ["strong", "weak"]


def test_the_significance_is_that_of_the_worst_split():
    assert SplitHalfAgreement((0.9, 0.5, 0.7), (0.0, 0.1, 0.2)).significance == pytest.approx(4)
