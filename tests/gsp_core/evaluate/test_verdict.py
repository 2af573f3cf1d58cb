from dataclasses import replace

import pytest

from gsp_core.evaluate.repeats import Repeats
from gsp_core.evaluate.verdict import Evidence, judge

FAINT = {"least_q_value": 0.3, "held_out_p_value": 0.04, "passing_edges": 0}


def evidence(agreement, null=0.0, failed=0, **changes):
    repeats = Repeats((agreement,) * 3, (null,) * 8, pairs=435, tried=27, failed=failed)
    return replace(Evidence(repeats, 60, 40, 1e-9, None, 0.95), **changes)


@pytest.mark.parametrize(
    ("found", "facts", "verdict", "figure"),
    [
        (evidence(0.9), {}, "strong", "0.90"),
        (evidence(0.99), {"nodes": 2000, "samples": 1250}, "strong", "0.99"),
        (evidence(0.4), {}, "weak", "is 0.40, and strong requires 0.5"),
        (evidence(0.499), {}, "weak", "is 0.49, and strong requires 0.5"),
        (evidence(0.52), {}, "weak", "0.52, is less than one standard error"),
        (evidence(0.36, 0.34), {}, "weak", "is 0.03"),
        (evidence(0.9, drift_free_agreement=0.3), {}, "weak", "detrended graph is 0.30"),
        (evidence(0.9, failed=20), {}, "weak", "20 of 27"),
        (evidence(0.9), {"doubts": ["One process."]}, "weak", "other graphs may explain"),
        (evidence(0.9), {"has_break": True}, "weak", "one side of a break"),
        (evidence(0.9, **FAINT), {}, "weak", "no single edge"),
        (evidence(0.13, **FAINT | {"held_out_p_value": 1e-4}), {}, "weak", "is 0.13"),
        (evidence(0.05, **FAINT | {"held_out_p_value": 1e-4}), {}, "none", "p-value of 0.3"),
        (evidence(0.9, 0.89, **FAINT), {}, "none", "p-value of 0.3"),
        (evidence(0.0, edges=0), {}, "none", "No pair"),
    ],
)
def test_the_summary_gives_the_figure_that_decided(found, facts, verdict, figure):
    judged = judge(found, **{"nodes": 30, "samples": 900, "doubts": []} | facts)
    assert judged.verdict == verdict
    assert figure in judged.summary
    if found.repeats.excess > 0.8:
        assert not any(words in f"{judged.summary} {judged.reasons}" for words in ("not repeat", "too few"))


def test_one_episode_that_makes_two_splits_agree_is_no_structure():
    found = evidence(0.0, **FAINT)
    assert replace(found, repeats=replace(found.repeats, splits=(0.8, 0.8, 0.0))).p_value == 0.04


def test_drawing_goes_on_only_near_a_boundary():
    assert [evidence(agreement).is_decided for agreement in (0.3, 0.53, 0.9)] == [True, False, True]
