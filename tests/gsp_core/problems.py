"""Simulated problems with a known answer, and a numerical check of gradients."""

from dataclasses import dataclass

import numpy as np
import pytest

from gsp_core import synthetic


@dataclass
class Problem:
    graph: np.ndarray
    filter: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray

    @property
    def data(self):
        return self.inputs, self.outputs


def problem(graph=10, response=(0.2, 1.0, 0.1), *, processes=2, samples=None, seed=0):
    """`graph` is a matrix or a number of nodes; `response` is coefficients, or a function of the graph."""
    generator = np.random.default_rng(seed)
    if isinstance(graph, int):
        graph = synthetic.erdos_renyi(graph, min(0.35, 4 / graph), seed=generator)
    truth = response(graph) if callable(response) else synthetic.polynomial_filter(graph, response)
    inputs = synthetic.input_covariances(len(graph), processes, seed=generator)
    return Problem(graph, truth, inputs, synthetic.output_covariances(truth, inputs, samples, seed=generator))


def error_up_to_sign(estimate, truth):
    return min(np.linalg.norm(sign * estimate - truth) for sign in (1, -1)) / np.linalg.norm(truth)


def check_gradient(function, point):
    direction = np.random.default_rng(0).standard_normal(point.shape)
    direction = (direction + direction.T) / 2
    slope = (function(point + 1e-6 * direction)[0] - function(point - 1e-6 * direction)[0]) / 2e-6
    assert np.vdot(function(point)[1], direction) == pytest.approx(slope, rel=1e-4)
