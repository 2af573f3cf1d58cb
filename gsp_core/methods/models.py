"""The models of how inputs become outputs. Each identifies the filter H from the same moments."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Self

import numpy as np

from gsp_core.identify.identifiability import check_identifiability
from gsp_core.identify.pairs import identify_pairs_from_moments
from gsp_core.identify.psd import identify_one_factor, identify_psd
from gsp_core.identify.resolvent import Neighbourhoods, fit_shift, resolvent_of
from gsp_core.identify.sdr import identify_sdr
from gsp_core.identify.whitened import refine_whitened
from gsp_core.linalg import Array, compose, map_matrices, norm, symmetrise
from gsp_core.methods.restarts import identify_pgd
from gsp_core.prepare import factor
from gsp_core.prepare.bands import band_processes
from gsp_core.prepare.delays import Delay, find_delays
from gsp_core.prepare.innovations import innovations
from gsp_core.prepare.moments import Moments, Process
from gsp_core.prepare.order import reorder
from gsp_core.results import FilterEstimate

# Free signs are more parameters and always fit a little better. They must cut the error to this share.
_SIGNS_MUST_CUT = 0.7
# PGD's steps times processes times N^3: about a quarter of a second, since every resample repeats it.
_PGD_WORK = 4e8
# A process keeps at most this share of its own covariances, and takes the rest from the pooled ones. Left
# whole, their sampling noise costs the pickups' graphs precision.
_OWN_SHARE = 0.2
# The relaxation has a sign for each node of each process, and its matrix takes 300 MB at this many.
_MOST_SIGNS = 6_000


@dataclass(frozen=True, eq=False)
class Identification:
    """A filter, and how it was found.

    Attributes:
        steps: The result of each solver that led to it, in order.
        misfits: ||H C_x,m H - C_y,m|| / ||C_y,m|| for each process, in the Frobenius norm.
        doubts: Why the data may not determine the filter.
        shrinkage: The share by which the output covariance moved towards its one-factor fit.
    """

    steps: tuple[FilterEstimate, ...]
    misfits: tuple[float, ...]
    doubts: tuple[str, ...] = ()
    shrinkage: float = 0.0

    @property
    def filter(self) -> Array:
        """H, N x N, from the last solver."""
        return self.steps[-1].filter

    @property
    def solver(self) -> str:
        """The solvers that ran, such as "sdr+pgd"."""
        return "+".join(step.solver for step in self.steps)


@dataclass(frozen=True)
class PairsModel:
    """Each output is the filter applied to its own input, so least squares on the pairs gives H."""

    name: Literal["pairs"] = field(default="pairs", kw_only=True)

    def prepare(self, processes: dict[str, Process]) -> dict[str, Process]:
        """The processes, unchanged."""
        return processes

    def identify(self, moments: Moments, seed: int) -> Identification:
        """The N x N filter, with each process's misfit and the solver's warnings."""
        found = self.estimate(moments, seed)
        return Identification(
            (found,), _misfits(found.filter, moments.inputs, moments.outputs), found.warnings
        )

    def estimate(self, moments: Moments, seed: int) -> FilterEstimate:
        """The N x N filter without diagnostics, for resamples."""
        return _in_canonical_order(self, moments, seed)

    def solve(self, moments: Moments, seed: int) -> FilterEstimate:
        """`estimate` in the given order of the nodes."""
        return identify_pairs_from_moments(moments.pool(moments.inputs), moments.pool(moments.cross))


@dataclass(frozen=True)
class CovarianceModel:
    """Inputs and outputs need not be paired, but C_y,m = H C_x,m H holds with the measured C_x,m.

    Attributes:
        solver: None takes the positive semidefinite filter, unless free signs fit clearly better. "printed"
            is Algorithm 2 as the paper has it: equal weights, and each process compared with the next.
    """

    solver: Literal["sdr", "pgd", "psd", "printed"] | None = None
    name: Literal["covariances"] = field(default="covariances", kw_only=True)

    def prepare(self, processes: dict[str, Process]) -> dict[str, Process]:
        """The processes, unchanged."""
        return processes

    def identify(self, moments: Moments, seed: int) -> Identification:
        """The N x N filter, with each process's misfit and any doubts about its identifiability."""
        found = self.estimate(moments, seed)
        report = check_identifiability(
            moments.inputs, moments.outputs, samples=moments.samples, assume_psd=found.solver == "psd"
        )
        return Identification(
            (found,), _misfits(found.filter, moments.inputs, moments.outputs), report.warnings
        )

    def estimate(self, moments: Moments, seed: int) -> FilterEstimate:
        """The N x N filter without diagnostics, for resamples."""
        if self.solver == "printed":
            return printed_sdr(moments.inputs, moments.outputs, seed)
        return _in_canonical_order(self, moments, seed)

    def solve(self, moments: Moments, seed: int) -> FilterEstimate:
        """`estimate` in the given order of the nodes."""
        inputs, outputs, weights = moments.inputs, moments.outputs, moments.samples
        if self.solver == "pgd":
            steps = int(np.clip(_PGD_WORK / inputs.size / moments.nodes, 40, 3000))
            return identify_pgd(inputs, outputs, weights=weights, restarts=1, max_iterations=steps, seed=seed)
        if self.solver == "sdr":
            return identify_sdr(inputs, outputs, weights=weights, seed=seed)
        definite = identify_psd(inputs, outputs, weights=weights)
        if self.solver == "psd" or len(weights) == 1:
            return definite
        # Where the inputs are alike, any signs fit about as well, and the relaxation's are arbitrary.
        signed = identify_sdr(inputs, outputs, weights=weights, seed=seed)
        errors = [
            moments.pool((found.filter @ inputs @ found.filter - outputs) ** 2).sum()
            for found in (definite, signed)
        ]
        return signed if errors[1] < _SIGNS_MUST_CUT * errors[0] else definite


@dataclass(frozen=True)
class FactorModel:
    """The inputs are one common factor plus independent shocks, and whatever else outputs share is the graph.

    This suits measured data, where the graph has already mixed the inputs: with their sample covariance it
    would cancel out of H. The filter is positive definite, and therefore always unique.

    Attributes:
        solver: "psd" is the closed form on pooled covariances, from which "pgd" alone starts.
        normal_scores: Map the signals to normal scores first, since their source has not.
        weights: Each correlation is scaled by its two nodes' weights, so that nodes which are mostly noise do
            not use up the leading templates.
    """

    solver: Literal["sdr+pgd", "sdr", "pgd", "psd"] = "sdr+pgd"
    normal_scores: bool = False
    weights: tuple[float, ...] | None = None
    name: Literal["factor"] = field(default="factor", kw_only=True)

    def prepare(self, processes: dict[str, Process]) -> dict[str, Process]:
        """The processes, each P x N, mapped to normal scores if `normal_scores` is set."""
        return {name: one.scored() if self.normal_scores else one for name, one in processes.items()}

    def identify(self, moments: Moments, seed: int) -> Identification:
        """The N x N filter after each solver, with each process's misfit and the shrinkage."""
        pooled = FactorCovariances.pooled(moments, self.weights)
        of_process = partial(FactorCovariances.of, weights=self.weights)
        each = map_matrices(of_process, moments.nodes, moments.inputs, moments.outputs)
        steps: list[FilterEstimate] = []
        # With a single process there is nothing to compare, and the closed form is exact.
        solver = self.solver if len(each) > 1 else "psd"
        if solver in ("psd", "pgd"):
            steps.append(pooled.closed_form())
        if solver != "psd":
            inputs, outputs, weights = _shrunk(each, pooled, moments.effective)
            if solver != "pgd":
                relaxed = identify_sdr(inputs, outputs, weights=weights, start="psd", seed=seed)
                steps.append(_with_positive_spectrum(relaxed))
            if solver != "sdr":
                steps.append(refine_whitened(steps[-1].filter, inputs, outputs, weights))
        misfits = _misfits(steps[-1].filter, [one.inputs for one in each], [one.outputs for one in each])
        return Identification(tuple(steps), misfits, shrinkage=pooled.shrinkage)

    def estimate(self, moments: Moments, seed: int) -> FilterEstimate:
        """The N x N filter in closed form, for resamples. Its graph is nearly that of SDR and PGD."""
        return FactorCovariances.pooled(moments, self.weights).closed_form()


@dataclass(frozen=True)
class ResolventModel:
    """Each node is a weighted sum of its direct neighbours, now and earlier: H = (cI - S)^-1.

    S is fitted at each time scale, and averaged.

    Attributes:
        normal_scores: Map the signals to normal scores first, since their source has not.
        delays: The pairs of which one follows the other only after several steps.
    """

    normal_scores: bool = False
    delays: tuple[Delay, ...] = ()
    name: Literal["resolvent"] = field(default="resolvent", kw_only=True)

    @classmethod
    def of(cls, processes: Sequence[Process], *, normal_scores: bool) -> Self:
        """The model with the delays that these processes, each P x N, show."""
        outputs = ((one.scored() if normal_scores else one).outputs for one in processes)
        return cls(normal_scores, find_delays(np.concatenate([innovations(one) for one in outputs])))

    def prepare(self, processes: dict[str, Process]) -> dict[str, Process]:
        """The `band_processes` that vary, by name: the time scales, and then the delays."""
        scored = [one.scored() if self.normal_scores else one for one in processes.values()]
        views = band_processes(scored, [delay.lag for delay in self.delays])
        return {name: view for name, view in views.items() if view.usable}

    def identify(self, moments: Moments, seed: int) -> Identification:
        """The N x N filter, with the share of each process's variance that the regressions leave.

        The processes of delays have no regression, and so no such misfit.
        """
        shift, found = fit_shift(moments, self.delays)
        return Identification((self._filter(shift, found),), found.unexplained)

    def estimate(self, moments: Moments, seed: int) -> FilterEstimate:
        """The N x N filter without diagnostics, for resamples."""
        return self._filter(*fit_shift(moments, self.delays))

    @staticmethod
    def _filter(shift: Array, found: Neighbourhoods) -> FilterEstimate:
        return FilterEstimate(
            filter=resolvent_of(shift),
            solver="nnls",
            cost=float(np.mean(found.unexplained)),
            iterations=found.iterations,
            converged=found.converged,
            stop_reason="the step fell below the tolerance"
            if found.converged
            else "the iteration limit was reached",
        )


Model = PairsModel | CovarianceModel | FactorModel | ResolventModel


@dataclass(frozen=True, eq=False)
class FactorCovariances:
    """The N x N input and output correlations that the factor model fits.

    Attributes:
        loadings: Those of the inputs, if these are the correlations of one factor.
    """

    inputs: Array
    outputs: Array
    shrinkage: float = 0.0
    loadings: Array | None = None

    @classmethod
    def of(cls, inputs: Array, outputs: Array, weights: Sequence[float] | None) -> Self:
        """From N x N covariances: the inputs' one-factor fit, and the outputs' correlations."""
        loadings = factor.common_loadings(factor.correlation(inputs, weights), weights)
        return cls(factor.with_loadings(loadings), factor.correlation(outputs, weights), loadings=loadings)

    @classmethod
    def pooled(cls, moments: Moments, weights: Sequence[float] | None) -> Self:
        """The correlations of all processes together, with those of the outputs shrunk."""
        plain = cls.of(moments.pool(moments.inputs), moments.pool(moments.outputs), weights)
        # The weights scale the noise down with the correlations, as more samples would.
        gain = 1.0 if weights is None else float(np.mean(np.square(weights))) ** -2
        return cls(
            plain.inputs, *factor.shrink(plain.outputs, gain * moments.effective.sum()), plain.loadings
        )

    def closed_form(self) -> FilterEstimate:
        """The positive semidefinite N x N filter that turns the inputs into the outputs."""
        if self.loadings is None:
            return identify_psd(self.inputs, self.outputs)
        return identify_one_factor(self.loadings, self.outputs)


def printed_sdr(inputs: Array, outputs: Array, seed: int) -> FilterEstimate:
    """The N x N filter by Algorithm 2 as printed, from M x N x N covariances."""
    return identify_sdr(inputs, outputs, compare="neighbours", seed=seed)


def _shrunk(
    each: Sequence[FactorCovariances], pooled: FactorCovariances, samples: Array
) -> tuple[Array, Array, Array]:
    """The stacks and weights to fit. In a very large graph, neighbouring processes are merged."""
    nodes = len(pooled.inputs)
    groups = np.array_split(np.arange(len(each)), min(len(each), max(2, _MOST_SIGNS // nodes)))
    totals = np.array([samples[group].sum() for group in groups])
    # A sample covariance's error grows with the nodes over the samples.
    shares = (_OWN_SHARE * totals / (totals + nodes))[:, None, None]

    def stack(own: list[Array], common: Array) -> Array:
        means = [np.average([own[m] for m in group], axis=0, weights=samples[group]) for group in groups]
        return shares * np.array(means) + (1 - shares) * common

    inputs = stack([one.inputs for one in each], pooled.inputs)
    return inputs, stack([one.outputs for one in each], pooled.outputs), totals


def _with_positive_spectrum(found: FilterEstimate) -> FilterEstimate:
    """Inputs this alike can leave the sign of an eigenvalue open, and a diffusion has positive ones."""
    with contextlib.suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(found.filter)
        return found
    values, vectors = np.linalg.eigh(found.filter)
    return replace(found, filter=symmetrise(compose(np.abs(values), vectors)))


def _in_canonical_order(model: PairsModel | CovarianceModel, moments: Moments, seed: int) -> FilterEstimate:
    order = moments.canonical_order()
    found = model.solve(moments.reordered(order), seed)
    return replace(found, filter=reorder(found.filter, order.argsort()))


def _misfits(
    filter: Array, inputs: Array | Sequence[Array], outputs: Array | Sequence[Array]
) -> tuple[float, ...]:
    return tuple(
        map_matrices(lambda x, y: norm(filter @ x @ filter - y) / norm(y), len(filter), inputs, outputs)
    )
