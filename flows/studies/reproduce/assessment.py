"""The four experiments that assess the paper's methods without baselines."""

from collections.abc import Iterator

import numpy as np

import gsp_core
from graphtide.flows.studies.reproduce.experiment import Setup, Trial
from gsp_core import synthetic
from gsp_core.linalg import Array

# "-10 dB", read as a power relative to 1.
_NOISE_VARIANCE = 0.1
# The paper's number of Gaussian roundings.
_DRAWS = 10


def paper_recovery(estimate: Array) -> Array:
    return gsp_core.recover_from_templates(estimate).shift


def paper_sdr(inputs: Array, outputs: Array, setup: Setup) -> Array:
    found = gsp_core.identify_sdr(inputs, outputs, compare="neighbours", draws=_DRAWS, seed=setup.seed())
    return paper_recovery(found.filter)


def us_states(setup: Setup) -> Iterator[Trial]:
    """Least squares on pairs of inputs and outputs, with and without noise and symmetry."""
    graph, generator = setup.graph, setup.generator
    nodes = len(graph)
    counts = [nodes * 3 // 5, nodes - 1, nodes, nodes * 5 // 4, 2 * nodes, 6 * nodes]
    for _ in range(setup.size(5, 20)):
        filters = {
            "H1": setup.quadratic_filter(graph),
            "H2": synthetic.resolvent_filter(graph, generator.random()),
        }
        for count in counts:
            inputs = generator.uniform(0, 100, (nodes, count))
            for name, truth in filters.items():
                clean = truth @ inputs
                noisy = clean + generator.normal(0, _NOISE_VARIANCE**0.5, clean.shape)
                plain = gsp_core.identify_pairs(inputs, noisy, symmetric=False).filter
                estimates = {
                    "noiseless": gsp_core.identify_pairs(inputs, clean).filter,
                    "noisy": gsp_core.identify_pairs(inputs, noisy).filter,
                    # Its eigenvectors may be complex, so its left singular vectors serve as templates.
                    "noisy, symmetry ignored": plain @ plain.T,
                }
                for case, estimate in estimates.items():
                    yield Trial.scored(f"{name}, {case}", count, paper_recovery(estimate), graph)


def karate(setup: Setup) -> Iterator[Trial]:
    """A positive semidefinite filter of the karate club's normalised Laplacian."""
    laplacian = synthetic.normalised_laplacian(synthetic.karate_club())
    shift = np.eye(len(laplacian)) - laplacian / np.linalg.eigvalsh(laplacian)[-1]
    for _ in range(setup.size(2, 10)):
        truth = setup.quadratic_filter(shift)
        for processes in (1, 5, 10):
            inputs = synthetic.input_covariances(len(shift), processes, seed=setup.generator)
            for samples in setup.size([10**2, 10**4, 10**6], [10**power for power in range(2, 7)]):
                outputs = synthetic.output_covariances(truth, inputs, samples, seed=setup.generator)
                estimate = gsp_core.identify_psd(inputs, outputs).filter
                found = gsp_core.recover_from_templates(estimate, kind="normalised_laplacian").shift
                yield Trial.scored(f"M = {processes}", samples, found, laplacian)


def random_graphs(setup: Setup) -> Iterator[Trial]:
    """Projected gradient descent from random starts on three families of graphs, beside `auto`."""
    generator, samples = setup.generator, 10**6
    for nodes in setup.size([20, 30], [20, 40, 60, 80]):
        degree = round(0.3 * nodes)
        for _ in range(setup.size(2, 5)):
            graphs = {
                "ER": synthetic.erdos_renyi(nodes, 0.3, seed=generator),
                "BA": synthetic.barabasi_albert(nodes, nodes // 2, degree, seed=generator),
                "SW": synthetic.small_world(nodes, degree, 0.1, seed=generator),
            }
            for family, graph in graphs.items():
                inputs = synthetic.input_covariances(nodes, 10, seed=generator)
                outputs = synthetic.output_covariances(
                    setup.quadratic_filter(graph), inputs, samples, seed=generator
                )
                descended = gsp_core.identify_pgd(
                    inputs, outputs, start="random", restarts=3, seed=setup.seed()
                )
                yield Trial.scored(f"{family}, PGD", nodes, paper_recovery(descended.filter), graph)
                found = gsp_core.infer_graph(inputs, outputs, samples, seed=setup.seed())
                yield Trial.scored(f"{family}, auto", nodes, found.shift, graph)


def budget(setup: Setup) -> Iterator[Trial]:
    """A fixed number of signals shared among M processes, whose inputs differ or nearly coincide."""
    graph, generator = setup.graph, setup.generator
    for _ in range(setup.size(8, 50)):
        truth = setup.quadratic_filter(graph)
        rich = synthetic.input_covariances(len(graph), 5, seed=generator)
        similar = np.concatenate([rich[:1], rich[0] + 1e-8 * rich[1:]])
        cases = {f"M = {processes}": rich[:processes] for processes in (2, 3, 4, 5)}
        cases |= {f"M = {processes}, similar inputs": similar[:processes] for processes in (2, 3)}
        for total in (10**power for power in range(3, 8)):
            for series, inputs in cases.items():
                outputs = synthetic.output_covariances(truth, inputs, total // len(inputs), seed=generator)
                yield Trial.scored(series, total, paper_sdr(inputs, outputs, setup), graph)
