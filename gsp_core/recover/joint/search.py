"""Try starts, from the likeliest kind of filter to the rarest, until one explains the data."""

from dataclasses import replace

import numpy as np

from gsp_core.linalg import Array
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.edges import is_dense, overlap, thinned
from gsp_core.recover.joint.effort import Effort
from gsp_core.recover.joint.filter_fit import EXACT
from gsp_core.recover.joint.likelihood import Likelihood
from gsp_core.recover.joint.model import Candidate
from gsp_core.recover.joint.proposals import Proposals

# In simulations the true graph's misfit stays below this, and that of a wrong graph lies far above it unless
# samples are very few.
GOOD_MISFIT = 1.5


class Search:
    """Ranks candidates by the likelihood where that is known and affordable, and otherwise by the filter.

    Attributes:
        estimate: The filter that the search starts from.
        polynomial_fit: Fits polynomials of the adjacency matrix to that filter, and measures any error.
        exact: Whether the answer reproduces the filter to rounding.
        misfit: The answer's deviance over what noise explains, if the numbers of samples are known.
    """

    def __init__(self, estimate: Array, data: Covariances | None, generator: np.random.Generator) -> None:
        self.effort = Effort.for_size(len(estimate))
        self._data = data
        self._sampled = data is not None and data.samples is not None
        self.likelihood = Likelihood(data) if data else None
        self._judge = self.likelihood if self.effort.judged else None
        self.estimate = data.refine(estimate, self.effort.steps) if data else estimate
        self._proposals = Proposals(self.estimate, self.effort, generator)
        self.polynomial_fit = self._proposals.polynomial_fit
        self._seen: list[Candidate] = []
        self.exact = False
        self.misfit: float | None = None

    @property
    def explained(self) -> bool:
        """Whether the best candidate fits exactly, or to within sampling noise."""
        return self.exact or (self.misfit is not None and self.misfit < GOOD_MISFIT)

    def run(self) -> Candidate:
        """The best candidate of all rounds, without its faint edges. This sets `exact` and `misfit`."""
        pool: list[Candidate] = []
        measured = None
        for rounds, fits in enumerate(self._proposals.rounds(self._data, self.likelihood), 1):
            if exact := [found for fit in self._distinct(fits, []) if (found := self._exact_fit(fit))]:
                self.exact = True
                return min(exact, key=_score)
            pool += self._judged(fits)
            if (leader := min(pool, key=_score)) is not measured:
                measured = self._measure(leader)
            if self._settled(leader) and rounds >= self.effort.least_rounds:
                break
        return self._measure(self._pruned(min(pool, key=_score)))

    def _pruned(self, best: Candidate) -> Candidate:
        """Drop the faint edges that noise leaves, and refit the rest without the bias of a penalty.

        An edge stays if it adds more to the log-likelihood than the best of all pairs would by chance.
        """
        penalty = np.log(best.graph.size / 2)
        chosen, least = best, np.inf
        for graph in thinned(best.graph):
            start = replace(best, graph=graph)
            if self._judge:
                fit = self._judge.fit(start, 2 * self.effort.likelihood_steps, keep_support=True)
                cost = fit.score
            else:
                fitter = self._proposals.fitter(best)
                fit = fitter.refit(start, self.effort.steps, keep_support=True)
                cost = fitter.equations * np.log(max(fitter.residual(fit), EXACT))
            cost += penalty * np.count_nonzero(fit.graph) / 2
            if cost >= least:
                break
            chosen, least = fit, cost
        return chosen

    def _settled(self, leader: Candidate) -> bool:
        """Whether to stop looking. Once fitted to the likelihood, a graph is held to a stricter misfit."""
        if not self.explained or is_dense(leader.graph):
            return False
        return self._judge is None or (self.misfit or 0) < 1.05 + 3 * self._judge.misfit_error

    def _measure(self, candidate: Candidate) -> Candidate:
        if self.likelihood and self._sampled:
            self.misfit = self.likelihood.misfit(candidate)
        return candidate

    def _judged(self, fits: list[Candidate]) -> list[Candidate]:
        if self._judge is None:
            return fits
        new = self._distinct(fits, self._seen)[: self.effort.judged]
        self._seen += new
        return [self._judge.fit(fit, self.effort.likelihood_steps) for fit in new]

    @staticmethod
    def _distinct(fits: list[Candidate], seen: list[Candidate]) -> list[Candidate]:
        """Best first, without those that repeat a fit at least as good."""
        kept: list[Candidate] = []
        for fit in sorted(fits, key=_score):
            if not any(_repeats(fit, old) for old in seen + kept):
                kept.append(fit)
        return kept

    def _exact_fit(self, candidate: Candidate) -> Candidate | None:
        """The candidate at full precision, if it then reproduces the filter."""
        fitter, steps = self._proposals.fitter(candidate), 5 * self.effort.steps
        error = fitter.residual(candidate)
        limit = 1e-4 if self._sampled else 0.01
        # Carry on only while the error falls fast, as it does towards zero and not towards a floor of noise.
        while error < limit:
            candidate = fitter.refit(candidate, steps, keep_support=False)
            limit, error = error / 5, fitter.residual(candidate)
            if error <= EXACT:
                pruned = replace(candidate, graph=candidate.graph * (candidate.graph > 10 * EXACT))
                return fitter.refit(pruned, steps, keep_support=True)
        return None


def _score(candidate: Candidate) -> float:
    return candidate.score


def _repeats(new: Candidate, old: Candidate) -> bool:
    alike = new.degree == old.degree and new.form == old.form and new.score > old.score - 1
    return alike and overlap(new.graph, old.graph) > 0.995
