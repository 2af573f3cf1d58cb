"""Filters from outputs alone, when the unknown inputs are sparse (ER-SpUD: Spielman, Wang and Wright)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space
from scipy.optimize import linprog

from gsp_core import checks
from gsp_core.errors import ArgumentError, SolverError
from gsp_core.identify.symmetry import arrange_symmetric
from gsp_core.linalg import Array, matrix_power, norm, rank, symmetrise, with_positive_trace
from gsp_core.results import FilterEstimate

# Entries below this share of their row's largest are zero. The linear programs are accurate to about 1e-9.
_ZERO = 1e-6


def identify_sparse(outputs: ArrayLike, *, tries: int = 5, seed: int = 0) -> FilterEstimate:
    """Factor noiseless N x P outputs as Y = H X, with X sparse and H symmetric and invertible.

    The rows of X are the sparsest vectors in the row space of Y. Each is sought by linear programs,

        minimise ||w'Y||_1  subject to  r'w = 1,

    with r a sample, less its part along the rows already found. That gives H up to the order and scale of its
    columns, and symmetry settles both. Three things stay ambiguous:

    - one factor, sign included, between H and X. The inputs' non-zero entries are given a mean square of 1;
    - a further factor for each connected component of the graph;
    - the order, if swapping pairs of nodes maps the graph to itself. A large diagonal is preferred.

    Inputs should have at most about sqrt(N) non-zero entries each, and number several times N log N.

    Args:
        outputs: Y, N x P.
        tries: Linear programs for each row of X, of which the sparsest answer is kept.
        seed: Seeds the choice of samples.

    Returns:
        The estimate, whose `filter` is N x N.

    >>> generator = np.random.default_rng(0)
    >>> inputs = generator.standard_normal((3, 60)) * (generator.random((3, 60)) < 0.3)
    >>> found = identify_sparse(np.array([[3, 1, 0], [1, 2, 1], [0, 1, 4]]) @ inputs).filter
    >>> np.abs(found / found[0, 1]).round(6).tolist()
    [[3.0, 1.0, 0.0], [1.0, 2.0, 1.0], [0.0, 1.0, 4.0]]
    """
    y = checks.signals(outputs, "outputs")
    checks.whole_number(tries, "tries")
    generator = checks.generator(seed)
    nodes = len(y)
    if (spanned := rank(y @ y.T)) < nodes:
        raise ArgumentError(
            f"outputs span {spanned} of {nodes} dimensions. Every node must be excited, the filter must be "
            "invertible, and there must be many more samples than nodes."
        )
    white = matrix_power(y @ y.T, -0.5) @ y
    lengths = np.linalg.norm(white, axis=0)
    rows = _sparsest_basis(white[:, lengths > _ZERO * lengths.max()], tries, generator) @ white
    rows *= _support(rows)
    columns = np.linalg.lstsq(rows.T, y.T)[0].T
    arrangements = arrange_symmetric(columns)
    if not arrangements:
        raise SolverError(
            "No symmetric filter turns sparse inputs into these outputs. The method needs noiseless "
            "outputs, inputs with at most about sqrt(N) non-zero entries, and several times N log N samples."
        )
    best = max(arrangements, key=lambda found: np.abs(found.matrix.diagonal()).sum() / norm(found.matrix))
    estimate = with_positive_trace(symmetrise(best.matrix))
    inputs = np.linalg.solve(estimate, y)
    inputs *= _support(inputs)
    size = norm(inputs) / np.count_nonzero(inputs) ** 0.5
    warnings = []
    if best.components > 1:
        warnings.append(
            f"The graph has {best.components} components, whose relative scales are undetermined."
        )
    if len(arrangements) > 1:
        warnings.append("Several orders of the columns give a symmetric filter, and this is one of them.")
    return FilterEstimate(
        filter=estimate * size,
        solver="er-spud",
        cost=float(np.count_nonzero(inputs)),
        iterations=nodes * tries,
        converged=True,
        stop_reason="the sparse factor makes the filter symmetric",
        warnings=tuple(warnings),
        inputs=inputs / size,
    )


def _support(rows: Array) -> Array:
    return (np.abs(rows) > _ZERO * np.abs(rows).max(axis=-1, keepdims=True)).astype(float)


def _sparsest_basis(white: Array, tries: int, generator: np.random.Generator) -> Array:
    """N independent vectors w for which w'Y is sparsest."""
    nodes, samples = white.shape

    def size(vector: Array) -> float:
        return float(_support(vector @ white).sum())

    pool: list[Array] = []
    found = np.empty((0, nodes))
    for _ in range(nodes):
        rest = null_space(found) if len(found) else np.eye(nodes)
        directions = rest @ (rest.T @ white)
        energy = (directions**2).sum(axis=0)
        chosen = generator.choice(samples, size=tries, p=energy / energy.sum())
        answers = [_least_l1(white, directions[:, sample]) for sample in chosen]
        pool += answers
        found = np.vstack([found, min(answers, key=size)])

    # A mixture of two rows that won an early step gives way here to pure rows from later ones.
    basis = np.empty((0, nodes))
    for vector in sorted(pool, key=size):
        if np.linalg.matrix_rank(extended := np.vstack([basis, vector]), tol=_ZERO) > len(basis):
            basis = extended
    return basis


def _least_l1(white: Array, direction: Array) -> Array:
    """Solved as its dual, which has only N constraints: maximise t with Y z = t r and |z| <= 1."""
    nodes, samples = white.shape
    solution = linprog(
        np.append(np.zeros(samples), -1.0),
        A_eq=np.column_stack([white, -direction / norm(direction)]),
        b_eq=np.zeros(nodes),
        bounds=[(-1, 1)] * samples + [(None, None)],
        method="highs-ds",
        options={"presolve": False},
    )
    if not solution.success:
        raise SolverError(f"A linear program failed ({solution.message}). Try another seed.")
    vector = solution.eqlin.marginals
    return vector / norm(vector)
