import numpy as np
import pytest

from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.edges import Edges, soft_count
from gsp_core.recover.joint.filter_fit import FilterFit
from gsp_core.recover.joint.form import Form
from gsp_core.recover.joint.likelihood import Likelihood
from tests.gsp_core.problems import check_gradient, problem

WEIGHTS = np.random.default_rng(0).random(45)


def test_soft_count():
    check_gradient(soft_count, WEIGHTS)


@pytest.mark.parametrize("laplacian", [False, True])
@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_fit_to_the_filter(degree, laplacian):
    fit = FilterFit(*np.linalg.eigh(problem().filter), Form(laplacian=laplacian))
    check_gradient(lambda weights: fit._residual(Edges(10), weights, degree), WEIGHTS)


@pytest.mark.parametrize("link", ["polynomial", "resolvent", "exponential"])
def test_likelihood_through_each_link(link):
    case = problem(samples=50)
    likelihood = Likelihood(Covariances(*case.data, np.array([50.0, 80.0])))

    def deviance(polynomial):
        estimate, backward = Form(link).filter(polynomial)
        value, gradient = likelihood.deviance(estimate)
        return value, backward(gradient)

    check_gradient(deviance, np.eye(10) + 0.2 * case.graph)
