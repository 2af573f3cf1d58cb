"""Rounds of candidates, each a start fitted to the estimated filter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gsp_core.linalg import Array, compose
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.effort import Effort
from gsp_core.recover.joint.filter_fit import FilterFit
from gsp_core.recover.joint.form import Form, Link
from gsp_core.recover.joint.likelihood import Likelihood
from gsp_core.recover.joint.model import Candidate
from gsp_core.recover.joint.starts import free_spectrum, orientation, unfold

# Guesses at the fold of a quadratic, as `unfold` measures it, likeliest first. Each reaches its neighbours.
_CENTRES = (0.15, 0.35, 0.03, 0.65)


class Proposals:
    """Offers candidates for one estimate of the filter, and keeps the fitter of each form."""

    def __init__(self, estimate: Array, effort: Effort, generator: np.random.Generator) -> None:
        self._estimate, self._effort, self._generator = estimate, effort, generator
        self._nodes = len(estimate)
        self._sign = orientation(estimate)
        self.polynomial_fit = FilterFit(*np.linalg.eigh(estimate), Form())
        self._fitters = {Form(): self.polynomial_fit}
        self._fits: list[Candidate] = []

    def fitter(self, candidate: Candidate) -> FilterFit:
        """The fitter of the candidate's form."""
        return self._fitters[candidate.form]

    def rounds(self, data: Covariances | None, likelihood: Likelihood | None) -> Iterator[list[Candidate]]:
        """The candidates of each round, from the likeliest kind of filter to the rarest, computed lazily."""
        effort, sign = self._effort, self._sign
        batches = [_CENTRES[first : first + effort.batch] for first in range(0, len(_CENTRES), effort.batch)]
        yield self._likeliest(batches[0])
        for batch in batches[1:]:
            yield self._quadratics([(sign, centre) for centre in batch], 1.0)
        yield self._diffusions(data)
        if effort.second_band:
            yield self._quadratics([(sign, centre) for centre in _CENTRES], effort.second_band)
        yield self._higher_degrees()
        # h_1 and h_2 of opposite signs.
        opposed = [(sign, -0.2), (-sign, -0.6), (-sign, -0.2), (sign, -0.6)]
        yield self._quadratics(opposed if effort.retries else opposed[:2], 1.0)
        for _ in range(effort.retries):
            band = self._generator.uniform(0.3, 3)
            yield self._quadratics([(sign, centre) for centre in _CENTRES], band, random=True)
        if data is not None and likelihood is not None and effort.judged:
            yield self._lost_signs(data.magnitude())
            if data.samples is not None and len(data.inputs) > 1:
                rivals = data.rivals(self._generator, 12)
                rivals.sort(key=lambda rival: likelihood.deviance(rival)[0])
                # Neighbours in this order are mostly one minimum.
                for rival in rivals[::2][: effort.retries]:
                    yield Proposals(rival, effort, self._generator)._likeliest(_CENTRES)

    def _likeliest(self, centres: Sequence[float]) -> list[Candidate]:
        """Where the filter keeps the order of the eigenvalues, it already resembles the graph."""
        monotone = self._fit_best([self._sign * self._estimate], 2)
        return monotone + self._quadratics([(self._sign, centre) for centre in centres], 1.0)

    def _diffusions(self, data: Covariances | None) -> list[Candidate]:
        """Resolvents, heat kernels and filters of the Laplacian. Undoing the link nearly shows the graph."""
        values, vectors = self.polynomial_fit.values, self.polynomial_fit.vectors
        spectra: dict[Link, tuple[Array, Array]] = {"polynomial": (values, vectors)}
        if np.abs(values).min() > 1e-9 * np.abs(values).max():
            inverse = None
            if data is not None and self._effort.judged:
                inverse = data.inverse_filter(int(self._generator.integers(2**32)), self._effort.steps)
            spectra["resolvent"] = (1 / values, vectors) if inverse is None else np.linalg.eigh(inverse)
        if values.min() > 0:
            spectra["exponential"] = np.log(values), vectors
        starts = []
        for link, spectrum in spectra.items():
            matrix = compose(*spectrum)
            for form in (Form(link, laplacian) for laplacian in (False, True)):
                if form not in self._fitters:
                    self._fitters[form] = FilterFit(*spectrum, form)
                    starts.append(self._fitters[form].assess(orientation(matrix) * matrix, 1))
        if self._effort.fitted == 1:
            starts = [min(map(self._rescored, starts), key=lambda start: start.score)]
        return [
            self._rescored(self.fitter(start).fit(start.graph, 1, self._effort.steps // 2))
            for start in starts
        ]

    def _rescored(self, fit: Candidate) -> Candidate:
        """With its score on the filter itself, so that it compares with the other forms."""
        modelled = fit.filter()
        error = min(self.polynomial_fit.error(modelled), self.polynomial_fit.error(-modelled))
        return replace(fit, score=self.polynomial_fit.score(fit.graph, error, fit.degree))

    def _raise_degree(self, fit: Candidate) -> list[Candidate]:
        """The fit, and those of higher degree for as long as they score better."""
        fits = [fit]
        while fit.degree < self._effort.largest_degree:
            fit = self.fitter(fit).fit(fit.graph, fit.degree + 1, self._effort.steps)
            if fit.score >= fits[-1].score:
                break
            fits.append(fit)
        return fits

    def _quadratics(
        self, folds: Sequence[tuple[float, float]], band: float, *, random: bool = False
    ) -> list[Candidate]:
        """Each fold is the sign of h_2 and a centre. `band` is in typical gaps between eigenvalues."""
        values, vectors, starts = self.polynomial_fit.values, self.polynomial_fit.vectors, []
        for sign, centre in folds:
            noise = self._generator.standard_normal(self._nodes) if random else None
            starts.append(unfold(sign * values, vectors, centre, band / self._nodes, noise))
        return self._fit_best(starts, 2)

    def _higher_degrees(self) -> list[Candidate]:
        values, vectors = self._sign * self.polynomial_fit.values, self.polynomial_fit.vectors
        guesses = [np.cbrt(values - np.median(values)), values.argsort().argsort().astype(float)]
        starts = [
            free_spectrum(values, vectors, 0.5 / self._nodes, guess)
            for guess in guesses[: self._effort.fitted]
        ]
        starts.append(min(self._fits, key=lambda fit: fit.score).graph)
        return [raised for fit in self._fit_best(starts, 3) for raised in self._raise_degree(fit)]

    def _lost_signs(self, magnitude: Array) -> list[Candidate]:
        """Candidates fitted to H^2, which is known even where noise or a single process hides H's signs."""
        values, vectors = np.linalg.eigh(magnitude)
        squared = FilterFit(values**2, vectors, Form())
        fits = []
        for centre in _CENTRES:
            fit = squared.fit(
                unfold(squared.values, vectors, centre, 1.5 / self._nodes), 2, self._effort.steps
            )
            _, linear, quadratic = fit.coefficients
            if quadratic > 0:
                fits.append(replace(fit, coefficients=np.array([linear / 2, quadratic, 0]) / quadratic**0.5))
        return fits

    def _fit_best(self, starts: list[Array], degree: int) -> list[Candidate]:
        if len(starts) > self._effort.fitted:
            starts = sorted(starts, key=lambda start: self.polynomial_fit.assess(start, degree).score)
        fits = [
            self.polynomial_fit.fit(start, degree, self._effort.steps)
            for start in starts[: self._effort.fitted]
        ]
        self._fits += fits
        return fits
