"""The data, and the estimates of the filter that the search starts from."""

from dataclasses import dataclass

import numpy as np

from gsp_core.descent import minimise
from gsp_core.identify.roots import Roots
from gsp_core.identify.sdr import identify_sdr
from gsp_core.linalg import Array, eigenpairs_between, inner, matrix_power, rank, symmetrise

# Eigenvalues of the minority sign below this share of the median magnitude do the relaxation no harm.
_NEARLY_DEFINITE = 0.02


@dataclass(frozen=True)
class Covariances:
    """Input and output covariances, M x N x N, with the samples behind each output or None if exact."""

    inputs: Array
    outputs: Array
    samples: Array | None

    @property
    def weights(self) -> Array:
        """The M sample sizes, or ones if the covariances are exact."""
        return np.ones(len(self.inputs)) if self.samples is None else self.samples

    def rescaled(self, unit: float) -> "Covariances":
        """The same problem with inputs of unit power and the filter divided by `unit`."""
        power = np.einsum("mii->m", self.inputs)[:, None, None] / self.inputs.shape[1]
        return Covariances(self.inputs / power, self.outputs / power / unit**2, self.samples)

    def magnitude(self) -> Array:
        """The positive semidefinite N x N filter that fits the pooled processes: about |H|."""
        pooled = (np.tensordot(self.weights, stack, 1)[None] for stack in (self.inputs, self.outputs))
        return Roots.of(*pooled).principal()[0]

    def inverse_filter(self, seed: int, iterations: int) -> Array | None:
        """The N x N inverse of H, identified from the inverse covariances. None if they are singular.

        Near a pole, inverting an estimate of H would lose all but its largest eigenvalues.
        """
        nodes = self.inputs.shape[1]
        if any(rank(matrix) < nodes for matrix in (*self.inputs, *self.outputs)):
            return None
        inverse = Covariances(
            symmetrise(np.linalg.inv(self.inputs)), symmetrise(np.linalg.inv(self.outputs)), self.samples
        )
        return inverse.refine(
            identify_sdr(inverse.inputs, inverse.outputs, weights=self.samples, seed=seed).filter, iterations
        )

    def rivals(self, generator: np.random.Generator, count: int) -> list[Array]:
        """`count` N x N filters from other nearly optimal signs, in case noise favoured the wrong ones."""
        roots = Roots.of(self.inputs, self.outputs)
        matrix = roots.disagreement(self.weights / self.weights.mean())
        scales = np.sqrt(matrix.diagonal() + 1e-12)
        softest = eigenpairs_between(matrix / scales / scales[:, None], 0, 2)[1]
        signs = np.where(generator.standard_normal((count, 3)) @ softest.T < 0, -1.0, 1.0)
        return [self.refine(roots.filters(choice).mean(axis=0), 60) for choice in signs]

    def refine(self, estimate: Array, iterations: int) -> Array:
        """The N x N filter after a descent from `estimate` on whitened residuals.

        The cost is sum_m P_m ||B_m (H C_x,m H - C_y,m) B_m||^2, where B_m nearly whitens the output.

        Choosing signs cannot repair eigenvectors that noise has mixed, and it mixes those of the eigenvalues
        l and -l as readily as close ones. The relaxation is therefore coarse for an indefinite filter.
        """
        if self.samples is None or len(self.inputs) == 1:
            return estimate
        values, vectors = np.linalg.eigh(estimate)
        if min(values[-1], -values[0]) <= _NEARLY_DEFINITE * np.median(np.abs(values)):
            return estimate
        # In the estimate's eigenbasis the curvature is nearly diagonal.
        inputs, outputs = (vectors.T @ stack @ vectors for stack in (self.inputs, self.outputs))
        floor = float(np.median(values**2) + 1e-6 * np.mean(values**2))
        ridges = floor * np.einsum("mii->m", inputs)[:, None, None] / len(values) * np.eye(len(values))
        left = np.linalg.inv(np.linalg.cholesky(outputs + ridges))
        targets = (left @ outputs @ left.swapaxes(1, 2)).astype(np.float32)
        left, right = left.astype(np.float32), matrix_power(inputs, 0.5).astype(np.float32)
        precision = 1 / (values**2 + floor)
        steps = (symmetrise(np.outer(precision, values**2 * precision + 0.2)) ** -0.5).astype(np.float32)
        shares = (self.samples / self.samples.sum()).astype(np.float32)[:, None, None]
        origin = np.diag(values).astype(np.float32)

        def objective(point: Array) -> tuple[float, Array]:
            factors = left @ (origin + steps * point.reshape(steps.shape)) @ right
            residuals = factors @ factors.swapaxes(1, 2) - targets
            weighted = shares * residuals
            gradient = (left.swapaxes(1, 2) @ (weighted @ factors) @ right).sum(axis=0)
            return inner(weighted, residuals), (4 * steps * symmetrise(gradient)).ravel()

        start = np.zeros(steps.size, dtype=np.float32)
        found = minimise(objective, start, max_iterations=iterations, cost_tolerance=2e-3, first_step=0.05)
        return symmetrise(vectors @ (np.diag(values) + steps * found.point.reshape(steps.shape)) @ vectors.T)
