"""Groups of borrowers that are independent of all others once the state of the economy is known.

Contagion joins borrowers into a cluster. Each combination of defaults among its primaries is a branch, within which
its borrowers are independent again. See docs/methods/portfolio-loss.md, "Stress and contagion".
"""

from itertools import product

import numpy as np

from pricing.errors import InputError
from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.borrowers import Barriers, FactorStates
from pricing.portfolio.distribution.pooling.cumulants import RowCumulants
from pricing.portfolio.stress import Stress

_MOST_MEMBERS = 20_000
"""Branches times borrowers, over all clusters: beyond this even the coarsest grid takes many seconds."""


class Cluster:
    """Some `rows`, in ascending order, with all the links of contagion between them. There may be no links."""

    def __init__(self, stress: Stress, rows: IntArray) -> None:
        borrowers = stress.borrowers
        links = np.flatnonzero(np.isin(stress.primaries, rows))
        self.rows = rows
        self._count = borrowers.count[rows]
        self._cumulants = RowCumulants(borrowers, rows)
        sources, targets = (np.searchsorted(rows, ends[links]) for ends in (stress.primaries, stress.secondaries))
        raised = stress.raised_probabilities[links]
        probabilities = borrowers.probabilities[:, rows]
        if len(links):
            probabilities = np.append(probabilities, raised)[None]
        self._barriers = Barriers(borrowers.model, np.append(rows, rows[targets]), probabilities)

        # A branch settles each primary and each known default, and so chooses every row's barrier: its own or a link's.
        known = np.isin(rows, stress.defaults) & stress.linked[rows]
        self._settled = np.union1d(sources, np.flatnonzero(known))
        choices = [(True,) if known[place] else (False, True) for place in self._settled]
        self._defaults = np.array(list(product(*choices)), dtype=np.bool_)
        self._chosen = np.tile(np.arange(len(rows)), (len(self._defaults), 1))
        for link in np.argsort(raised).tolist():
            struck = self._defaults[:, np.searchsorted(self._settled, sources[link])]
            self._chosen[struck, targets[link]] = len(rows) + link

    def __len__(self) -> int:
        return len(self._defaults)

    def branches(self, states: FactorStates) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The probability of the known defaults in each state; that of each branch, given them; and the barriers'.

        The last is by branch, state, barrier and row.
        """
        crossed = self._barriers.crossed(states)
        if not len(self._settled):
            return np.ones(len(states)), np.ones((1, len(states))), crossed[None]
        crossed = crossed[:, :, self._chosen].transpose(2, 0, 1, 3)
        settled, defaults = crossed[:, :, 0, self._settled], self._defaults[:, None, :]
        weights = (np.where(defaults, settled, 1 - settled) ** self._count[self._settled]).prod(axis=2)
        crossed[:, :, 0, self._settled] = defaults
        likelihood = weights.sum(axis=0)
        return likelihood, weights / likelihood.clip(min=1e-300), crossed

    def likelihood(self, states: FactorStates) -> FloatArray:
        """The probability of the cluster's known defaults in each state."""
        return np.concatenate([self.branches(states[block])[0] for block in states.blocks(self._chosen.size)])

    def moments(self, states: FactorStates) -> tuple[FloatArray, FloatArray]:
        """The mean and variance of the loss in each state, and each row's default probability over all of them."""
        moments, defaults = np.zeros((2, len(states))), np.zeros(len(self.rows))
        for block in states.blocks(4 * len(self) * len(self._barriers)):
            _, weights, crossed = self.branches(states[block])
            means, variances = self._cumulants(crossed.reshape(-1, *crossed.shape[2:]))[:2].reshape(2, *weights.shape)
            mean = (weights * means).sum(axis=0)
            moments[:, block] = mean, (weights * (variances + (means - mean) ** 2)).sum(axis=0)
            defaults += np.einsum("bs,bsn->n", weights * states.weights[block], crossed[:, :, 0])
        return moments, defaults


def contagion_clusters(stress: Stress) -> list[Cluster]:
    """The clusters that the links make."""
    if not len(stress.primaries):
        return []
    from scipy.sparse import csgraph, csr_array  # slow to import, and most portfolios have no links

    size = len(stress.borrowers)
    linked = np.flatnonzero(stress.linked)
    links = csr_array((np.ones(len(stress.primaries)), (stress.primaries, stress.secondaries)), (size, size))
    labels = csgraph.connected_components(links, directed=False)[1]
    undecided = np.bincount(labels[np.setdiff1d(stress.primaries, stress.defaults)], minlength=size)
    if np.exp2(undecided[labels[linked]].clip(max=64)).sum() > _MOST_MEMBERS:
        raise too_many_branches()
    order = linked[np.argsort(labels[linked], kind="stable")]
    return [Cluster(stress, rows) for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)]


def too_many_branches() -> InputError:
    """The refusal of contagion with more branches than can be listed."""
    message = 'so many linked borrowers can only be simulated: send the method "monte_carlo"'
    return InputError(message, "model", "method", code="simulation_required")
