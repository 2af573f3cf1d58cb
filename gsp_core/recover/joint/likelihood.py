"""Fit a graph and its filter to the covariances themselves, by the Wishart likelihood."""

import numpy as np

from gsp_core.descent import minimise
from gsp_core.linalg import Array, inner
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.edges import EDGE_PENALTY, Edges, soft_count
from gsp_core.recover.joint.filter_fit import DEGREE_PENALTY
from gsp_core.recover.joint.form import Form
from gsp_core.recover.joint.model import Candidate, backpropagate, combine, powers

# Added to both sides of C_y = H C_x H, as a share of the median eigenvalue. The pure likelihood is infinite
# where an eigenvalue of H crosses zero, and is dominated by the weakest directions of the input.
_DAMPING = 0.1


class Likelihood:
    """The deviance of the output covariances, sum_m P_m (trace(R_m) - log det(R_m) - N), with R_m the sample
    covariance over the modelled one."""

    def __init__(self, data: Covariances) -> None:
        inputs, outputs, samples = data.inputs, data.outputs, data.weights
        nodes = inputs.shape[1]
        self._inputs, self._samples = inputs, samples
        values = np.linalg.eigvalsh(outputs).clip(min=0)
        floors = _DAMPING * np.maximum(np.median(values, axis=1), 1e-4 * values.mean(axis=1))
        # With fewer samples than nodes, an output covariance has this rank, and its zeros are no evidence.
        ranks = np.full(len(inputs), nodes) if data.samples is None else np.ceil(samples).clip(max=nodes)
        for process in np.flatnonzero(ranks < nodes):
            floors[process] = max(
                floors[process], _DAMPING * np.median(values[process, -int(ranks[process]) :])
            )
        self._ridge = floors[:, None, None] * np.eye(nodes)
        self._floor = float(np.mean(floors / np.einsum("mii->m", inputs)) * nodes)
        self._outputs = outputs + self._ridge
        self._offsets = np.log(values + floors[:, None]).sum(axis=1) + nodes
        kept = values / (values + floors[:, None])
        freedom = (kept.sum(axis=1) ** 2 + (kept**2).sum(axis=1)) / 2
        self._equations = float(np.where(ranks < nodes, ranks * (nodes - (ranks - 1) / 2), freedom).sum())
        # Bartlett's correction for few samples.
        self._expected = float(freedom @ (1 + np.minimum(1, (2 * nodes + 1) / (6 * samples))))
        self._resolution = 1e-13 * nodes * float(samples.sum())

    def deviance(self, estimate: Array) -> tuple[float, Array]:
        """The deviance of an N x N filter, and its N x N gradient."""
        half = estimate @ self._inputs
        modelled = half @ estimate + self._ridge
        diagonals = np.einsum("mii->mi", modelled)
        diagonals += 1e-14 * diagonals.sum(axis=1, keepdims=True)  # a wild filter would swamp the ridge
        precision = np.linalg.inv(modelled)
        ratio = precision @ self._outputs
        each = np.einsum("mii->m", ratio) + np.linalg.slogdet(modelled)[1] - self._offsets
        pulled = precision @ half
        gradient = np.tensordot(self._samples, pulled - ratio @ pulled, 1)
        return abs(float(self._samples @ each)) + self._resolution, gradient + gradient.T

    @property
    def misfit_error(self) -> float:
        """The standard deviation of the true model's misfit."""
        return float(np.sqrt(2 / self._equations))

    def misfit(self, candidate: Candidate) -> float:
        """The deviance over what sampling noise alone would leave."""
        parameters = np.count_nonzero(candidate.graph) / 2 + candidate.degree
        processes, nodes, _ = self._inputs.shape
        left = max(0.1, 1 - 2 * parameters / (processes * nodes * (nodes + 1)))
        return float(self.deviance(candidate.filter())[0] / (self._expected * left))

    def fit(self, start: Candidate, iterations: int, *, keep_support: bool = False) -> Candidate:
        """The candidate reached by descent from `start`. As in `FilterFit`, the noise is profiled out.

        With `keep_support`, edges are not penalised, and no new ones may appear.
        """
        edges = Edges(len(start.graph), start.graph if keep_support else None)
        penalty = 0.0 if keep_support else EDGE_PENALTY
        weights = edges.weights(start.graph)
        count, degree, form = len(weights), start.degree, start.form
        origin = start.coefficients * (start.graph.max() / weights.max()) ** np.arange(degree + 1)
        unit, mixing = self._units(form.shift(edges.matrix(weights)), origin, form)

        def objective(point: Array) -> tuple[float, Array]:
            weights, coefficients = point[:count] * unit, origin + mixing @ point[count:]
            if not weights.any():
                return np.inf, point
            terms = powers(form.shift(edges.matrix(weights)), degree)
            try:
                estimate, backward = form.filter(combine(coefficients, terms))
                deviance, gradient = self.deviance(estimate)
            except np.linalg.LinAlgError:
                return np.inf, point
            gradient = backward(gradient * (self._equations / 2 / deviance))
            edge_count, count_gradient = soft_count(weights)
            in_weights = edges.gradient(form.to_graph(backpropagate(gradient, coefficients, terms)))
            in_weights += penalty * count_gradient
            in_coefficients = [gradient.trace(), *(inner(gradient, term) for term in terms)]
            cost = self._equations / 2 * float(np.log(deviance / self._resolution)) + penalty * edge_count
            return cost, np.concatenate([unit * in_weights, in_coefficients @ mixing])

        found = minimise(
            objective,
            np.concatenate([weights / unit, np.zeros(degree + 1)]),
            max_iterations=iterations,
            bounded=count,
            cost_tolerance=1e-8 if keep_support else 3e-7,
            first_step=0.3 * self.deviance(start.filter())[0] / self._equations,
        )
        weights = found.point[:count] * unit
        return Candidate(
            graph=edges.matrix(weights / weights.max()),
            coefficients=(origin + mixing @ found.point[count:]) * weights.max() ** np.arange(degree + 1),
            form=form,
            score=found.cost + DEGREE_PENALTY * degree,
            iterations=start.iterations + found.iterations,
            converged=found.converged,
        )

    def _units(self, shift: Array, coefficients: Array, form: Form) -> tuple[float, Array]:
        """Steps in an edge weight, and in the coefficients, of about one standard error each."""
        values = np.linalg.eigvalsh(shift)
        basis = np.vander(values, len(coefficients), increasing=True)
        squares = (basis @ coefficients) ** 2 if form.link != "exponential" else np.ones_like(values)
        floor = self._floor if form.link == "polynomial" else 0.01 * float(np.median(squares))
        information = self._samples.sum() / (squares + floor + 1e-12 * squares.mean())
        slopes = np.zeros_like(shift)  # divided differences of the polynomial
        for power, coefficient in enumerate(coefficients):
            slopes += coefficient * basis[:, :power] @ basis[:, :power][:, ::-1].T
        curvature = float(np.mean(6 * information * slopes**2)) + 1e-9 * self._samples.sum()
        gram = 4 * (basis.T * information) @ basis
        gram += 1e-10 * np.diag(gram.diagonal())
        return curvature**-0.5, np.linalg.inv(np.linalg.cholesky(gram)).T
