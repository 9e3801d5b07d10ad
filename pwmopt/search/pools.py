"""What one search has found so far, at all its nodes and loads."""

from dataclasses import dataclass, field

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.solutions import Solutions
from pwmopt.search.block import nearest_nodes
from pwmopt.search.budget import Budget
from pwmopt.search.evidence import CountedMinima, Evidence, weigh_evidence
from pwmopt.search.nodes import m_distance
from pwmopt.search.population import SEARCH_WINDOW, rank_minima


def minima_between(minima: Solutions, low: float, high: float) -> Solutions:
    return minima.take(
        slice(np.searchsorted(minima.m, low), np.searchsorted(minima.m, high, "right"))
    )


@dataclass(eq=False)
class Pools:
    """The best few minima at each node, which are the parents of new starts.

    The dictionaries are keyed by the index of each load that is searched. `load_weights` has its
    fraction of the starts, and `found` its pools at all `nodes`. `new_minima` has the minima that
    the last round added, which the neighbouring nodes have yet to try. Under limits,
    `without_limits` has the pools of the same search without them.
    """

    converter: Converter
    pulse_number: int
    budget: Budget
    nodes: Floats
    load_weights: dict[int, float]
    without_limits: "Pools | None"
    found: dict[int, CountedMinima] = field(default_factory=dict)
    new_minima: dict[int, Solutions] = field(default_factory=dict)
    _evidence: dict[int, Ints] = field(default_factory=dict)

    def minima(self, load: int, low: float, high: float) -> Solutions:
        """The minima from the node nearest to `low` up to the node nearest to `high`."""
        if load not in self.found:
            return Solutions.empty(self.pulse_number)
        return minima_between(
            self.found[load].minima, *nearest_nodes(self.nodes, np.array([low, high]))
        )

    def neighbours(self, load: int) -> list[int]:
        """The indices of the nearest searched loads on either side."""
        below = [index for index in self.load_weights if index < load]
        return below[-1:] + [index for index in self.load_weights if index > load][:1]

    def record(self, load: int, results: list[CountedMinima]) -> None:
        """Keep the best of what the tasks of a round found at one load."""
        known = self.found.get(load) or CountedMinima.none(self.pulse_number)
        minima, hits = zip(known, *results, strict=True)
        combined = Solutions.join(minima)
        kept, _, totals = rank_minima(
            combined, self.budget.pool_size, SEARCH_WINDOW, np.concatenate(hits)
        )
        self.found[load] = CountedMinima(combined.take(kept), totals)
        self.new_minima[load] = combined.take(kept[kept >= len(known.hits)])
        self._evidence.clear()

    def _compute_evidence(self, load: int) -> Ints:
        if load not in self.found:
            good = np.full(len(self.nodes), Evidence.GOOD)
            # The load is ruled out, or the table follows a branch.
            if load in self.load_weights or not self.load_weights:
                return good
            return np.asarray(np.min([*map(self.evidence, self.neighbours(load))], axis=0))
        neighbours = self.neighbours(load) if self.load_weights[load] < 1 else []
        others = [self.found[other] for other in neighbours if other in self.found]
        if self.without_limits:
            others.append(self.without_limits.found[load])
        positions, budget = m_distance(self.converter, self.nodes), self.budget
        return weigh_evidence(
            self.found[load], others, self.nodes, positions, budget.sharing_radius, budget.pool_size
        )

    def evidence(self, load: int) -> Ints:
        """The `Evidence` at each node. A load that is not searched gets its neighbours' weakest."""
        if load not in self.load_weights:  # not cached, since there may be very many
            return self._compute_evidence(load)
        if load not in self._evidence:
            self._evidence[load] = self._compute_evidence(load)
        return self._evidence[load]

    def doubtful(self, load: int, m: Floats) -> Bools:
        """Which of `m` lie at a node whose evidence is weak, or between it and the next."""
        weak = np.append(self.evidence(load) == Evidence.WEAK, False)
        above, below = np.searchsorted(self.nodes, m), np.searchsorted(self.nodes, m, "right") - 1
        return np.asarray(weak[above] | weak[below])
