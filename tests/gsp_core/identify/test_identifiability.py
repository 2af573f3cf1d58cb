import numpy as np

from gsp_core import check_identifiability, synthetic
from gsp_core.linalg import compose
from tests.gsp_core.problems import problem


def report(inputs, truth=None, **options):
    outputs = synthetic.output_covariances(problem().filter if truth is None else truth, inputs)
    return check_identifiability(inputs, outputs, **options)


def test_two_rich_processes_leave_only_the_overall_sign():
    found = report(problem().inputs)
    assert (found.identifiable, found.warnings, found.free_signs) == (True, (), 1)


def test_one_process_suffices_only_for_a_definite_filter():
    assert "2^10" in report(problem().inputs[:1]).warnings[0]
    assert report(problem().inputs[:1], assume_psd=True).identifiable


def test_inputs_must_differ_by_more_than_scale_and_noise():
    first, second = problem().inputs
    assert report([first, 3 * first + 1e-8 * second]).causes == ("similar_inputs",)
    assert report([first, first + 0.02 * second]).identifiable
    assert report([first, first + 0.02 * second], samples=100).causes == ("similar_inputs",)


def test_singular_covariances_are_named_with_their_rank():
    case = problem(samples=4)
    assert check_identifiability(*case.data).causes == ("singular_outputs",)
    found = check_identifiability(case.outputs, case.inputs)
    assert (found.causes, found.input_ranks) == (("singular_inputs",), (4, 4))
    assert "rank 4 of 10" in found.warnings[0]


def test_inputs_with_one_eigenbasis_identify_the_filter_unless_it_is_the_filters():
    variances = np.random.default_rng(0).uniform(0.5, 2, (2, 10))
    assert report(compose(variances, np.eye(10))).identifiable
    shared = report(compose(variances, np.linalg.eigh(problem().filter)[1]))
    assert (shared.causes, shared.free_signs) == (("free_signs",), 10)
