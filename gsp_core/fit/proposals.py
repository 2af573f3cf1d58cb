"""Rounds of candidates, each a start fitted to the estimated filter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gsp_core.fit.effort import Effort
from gsp_core.fit.filter_fit import FilterFit
from gsp_core.fit.likelihood import Likelihood
from gsp_core.fit.model import Candidate
from gsp_core.fit.starts import free_spectrum, orientation, unfold
from gsp_core.linalg import Array, compose

# Guesses at the fold of a quadratic, as `unfold` measures it, likeliest first. Each reaches its neighbours.
_CENTRES = (0.15, 0.35, 0.03, 0.65)


class Proposals:
    def __init__(self, estimate: Array, effort: Effort, generator: np.random.Generator) -> None:
        self._estimate, self._effort, self._generator = estimate, effort, generator
        self._nodes = len(estimate)
        self._sign = orientation(estimate)
        values, vectors = np.linalg.eigh(estimate)
        self.direct = FilterFit(values, vectors)
        invertible = np.abs(values).min() > 1e-9 * np.abs(values).max()
        self._inverse = FilterFit(values, vectors, resolvent=True) if invertible else None
        self._fits: list[Candidate] = []

    def fitter(self, candidate: Candidate) -> FilterFit:
        return self._inverse if candidate.resolvent and self._inverse else self.direct

    def rounds(self, likelihood: Likelihood | None) -> Iterator[list[Candidate]]:
        """Each round is computed when it is asked for."""
        effort, sign = self._effort, self._sign
        batches = [_CENTRES[first : first + effort.batch] for first in range(0, len(_CENTRES), effort.batch)]
        yield self._monotone() + self._quadratics([(sign, centre) for centre in batches[0]], 1.0)
        for batch in batches[1:]:
            yield self._quadratics([(sign, centre) for centre in batch], 1.0)
        if effort.second_band:
            yield self._quadratics([(sign, centre) for centre in _CENTRES], effort.second_band)
        yield self._higher_degrees()
        # h_1 and h_2 of opposite signs.
        opposed = [(sign, -0.2), (-sign, -0.6), (-sign, -0.2), (sign, -0.6)]
        yield self._quadratics(opposed if effort.retries else opposed[:2], 1.0)
        for _ in range(effort.retries):
            band = self._generator.uniform(0.3, 3)
            yield self._quadratics([(sign, centre) for centre in _CENTRES], band, random=True)
        if likelihood is not None:
            yield self._lost_signs(likelihood.magnitude())

    def _monotone(self) -> list[Candidate]:
        """Where the filter keeps the order of the eigenvalues, it or its inverse resembles the graph."""
        fits = self._fit_best([self._sign * self._estimate], 2)
        if self._inverse is not None:
            inverse = compose(self._inverse.values, self._inverse.vectors)
            fit = self._inverse.fit(orientation(inverse) * inverse, 1, self._effort.steps // 2)
            fits.append(replace(fit, score=self.direct.score(fit.shift, self.direct.error(fit.filter()), 1)))
        return fits

    def _quadratics(
        self, folds: Sequence[tuple[float, float]], band: float, *, random: bool = False
    ) -> list[Candidate]:
        """Each fold is the sign of h_2 and a centre. `band` is in typical gaps between eigenvalues."""
        starts = []
        for sign, centre in folds:
            noise = self._generator.standard_normal(self._nodes) if random else None
            starts.append(
                unfold(sign * self.direct.values, self.direct.vectors, centre, band / self._nodes, noise)
            )
        return self._fit_best(starts, 2)

    def _higher_degrees(self) -> list[Candidate]:
        values, vectors = self._sign * self.direct.values, self.direct.vectors
        guesses = [np.cbrt(values - np.median(values)), values.argsort().argsort().astype(float)]
        starts = [
            free_spectrum(values, vectors, 0.5 / self._nodes, guess)
            for guess in guesses[: self._effort.fitted]
        ]
        starts.append(min(self._fits, key=lambda fit: fit.score).shift)
        fits = []
        for fit in self._fit_best(starts, 3):
            fits.append(fit)
            while fit.degree < self._effort.largest_degree:
                fit = self.direct.fit(fit.shift, fit.degree + 1, self._effort.steps)
                if fit.score >= fits[-1].score:
                    break
                fits.append(fit)
        return fits

    def _lost_signs(self, magnitude: Array) -> list[Candidate]:
        """Few samples can scramble the signs of an indefinite filter. If it is near S + cI, unfold its square."""
        values, vectors = np.linalg.eigh(magnitude)
        squared = FilterFit(values**2, vectors)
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
            starts = sorted(starts, key=lambda start: self.direct.assess(start, degree).score)
        fits = [self.direct.fit(start, degree, self._effort.steps) for start in starts[: self._effort.fitted]]
        self._fits += fits
        return fits
