import dataclasses
import subprocess
import sys

import numpy as np
import pytest

import gsp_core
from gsp_core import ArgumentError
from tests.gsp_core.problems import problem

FROM_COVARIANCES = [
    gsp_core.infer_graph,
    gsp_core.identify_sdr,
    gsp_core.identify_pgd,
    gsp_core.identify_psd,
    gsp_core.check_identifiability,
]


def edited(array, index, value):
    result = array.copy()
    result[index] = value
    return result


@pytest.mark.parametrize("function", FROM_COVARIANCES)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stack: edited(stack, (1, 2, 2), np.nan), r"output_covariances holds NaN .* \[1, 2, 2\]"),
        (lambda stack: edited(stack, (1, 0, 2), 50), r"output_covariances\[1\] is not symmetric"),
        (lambda stack: edited(stack, 0, 0), "all zeros"),
        (lambda stack: -stack, "not positive semidefinite"),
        (lambda stack: stack[:, :, :3], r"shape \(M, N, N\)"),
        (lambda stack: stack[:1], "same shape"),
        (lambda stack: stack * 1j, "complex"),
        (lambda stack: [stack[0], stack[1, :3]], "rectangular"),
        (lambda stack: np.ma.masked_greater(stack, 0), "masked"),
    ],
)
def test_bad_covariances_are_refused_by_name(function, spoil, message):
    case = problem(5)
    with pytest.raises(ArgumentError, match=message):
        function(case.inputs, spoil(case.outputs))


@pytest.mark.parametrize(
    "options",
    [{"samples": 0}, {"samples": [5, 5, 5]}, {"samples": np.inf}, {"method": "best"}, {"seed": -1}],
    ids=str,
)
def test_bad_options_are_value_errors_that_name_the_option(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        gsp_core.infer_graph(*problem(5).data, **options)


@pytest.mark.parametrize("function", [gsp_core.recover_graph, gsp_core.recover_from_templates])
@pytest.mark.parametrize("matrix", [[[0, 1], [2, 0]], [[1.0]], [1, 2], [[np.inf, 0], [0, 1]]], ids=str)
def test_bad_filters_are_refused(function, matrix):
    with pytest.raises(ArgumentError, match="filter"):
        function(matrix)


@pytest.mark.parametrize("function", FROM_COVARIANCES)
def test_arguments_are_untouched_and_results_are_frozen(function):
    case = problem(5, (1, 0.5, 0.3))
    found = function(*case.data)
    assert np.array_equal(case.data, problem(5, (1, 0.5, 0.3)).data)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.warnings = ()
    assert not any(value.flags.writeable for value in vars(found).values() if isinstance(value, np.ndarray))


def test_the_import_is_light():
    code = "import sys, gsp_core; print([*{'cvxpy', 'prefect', 'pandas'} & set(sys.modules)])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
