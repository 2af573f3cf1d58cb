"""Cut a fixed dendrogram of places into the branches of least weighted variance."""

from __future__ import annotations

import numpy as np

# Ward's method compares all pairs of places. Beyond this many, only neighbours are compared.
_ALL_PAIRS = 4000


class Hierarchy:
    """Ward's tree over places. It ignores the data, so its branches are the same in every run."""

    def __init__(self, places: np.ndarray) -> None:
        # These take a second to import, and only a run that groups zones needs them.
        from scipy.sparse import eye
        from sklearn.cluster import ward_tree
        from sklearn.neighbors import kneighbors_graph

        self.places = places - places.mean(axis=0)
        neighbours = None
        if len(places) > _ALL_PAIRS:
            # A chain through all places keeps far-off towns connected; Ward's method joins them last.
            neighbours = kneighbors_graph(self.places, 12) + eye(len(places), k=1)
        self.children = ward_tree(self.places, connectivity=neighbours)[0]

    def cut(self, weights: np.ndarray, count: int) -> list[np.ndarray]:
        """Choose the `count` branches that cover all weight with the least weighted squared distance.

        Returns the places under each branch. At least `count` places must have weight.
        """
        leaves = len(self.places)
        mass, moment = list(weights), list(weights[:, None] * self.places)
        # costs[branch][k] is the least cost of cutting it in k + 1; a branch without weight has none.
        costs = [np.zeros(int(weight > 0)) for weight in weights]
        left_counts: list[np.ndarray] = []
        for left, right in self.children:
            mass.append(mass[left] + mass[right])
            moment.append(moment[left] + moment[right])
            if not (mass[left] and mass[right]):
                costs.append(costs[left if mass[left] else right])
                left_counts.append(np.zeros(0, dtype=int))
                continue
            gap = moment[left] / mass[left] - moment[right] / mass[right]
            whole = costs[left][0] + costs[right][0] + gap @ gap * mass[left] * mass[right] / mass[-1]
            best, taken = _best_splits(costs[left], costs[right], count)
            best[0] = whole
            costs.append(best)
            left_counts.append(taken)

        branches, pending = [], [(len(mass) - 1, count)]
        while pending:
            branch, pieces = pending.pop()
            left, right = self.children[branch - leaves] if branch >= leaves else (branch, branch)
            if branch >= leaves and not (mass[left] and mass[right]):
                pending.append((left if mass[left] else right, pieces))
            elif pieces == 1:
                branches.append(self._places_under(branch))
            else:
                taken = left_counts[branch - leaves][pieces - 1]
                pending += [(left, taken), (right, pieces - taken)]
        return branches

    def _places_under(self, branch: int) -> np.ndarray:
        found, pending = [], [branch]
        while pending:
            branch = pending.pop()
            if branch < len(self.places):
                found.append(branch)
            else:
                pending.extend(self.children[branch - len(self.places)])
        return np.sort(found)


def _best_splits(left: np.ndarray, right: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """For each number of pieces from two up, the least cost and how many of them lie on the left."""
    best = np.full(min(len(left) + len(right), most), np.inf)
    taken = np.zeros(len(best), dtype=int)
    for pieces, cost in enumerate(left[: len(best) - 1], start=1):
        totals = cost + right[: len(best) - pieces]
        better = np.flatnonzero(totals < best[pieces : pieces + len(totals)])
        best[pieces + better], taken[pieces + better] = totals[better], pieces
    return best, taken
