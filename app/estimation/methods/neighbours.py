"""The second-order term of a doubly robust estimate (Robins, Li, Tchetgen Tchetgen and van der Vaart 2008).

Its bias is the product of the two models' errors. Where the weights give a row's surroundings too little, the outcome
model's error there counts in full, and the residuals of the row's nearest members show what that error is. So each row
hands what it lacks on to those members.
"""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from mcid.graphs.arrays import Array

NEIGHBOURS = 2  # one would add as much variance as the residuals have already; many would be no nearer than a model's
MOST_TREE_DIMENSIONS = 6  # beyond them a tree is slower than comparing all pairs
MOST_COMPARED = 5000  # members, past which pairs are compared within blocks


class Neighbours:
    """`space` has each row's position, and `weights` is zero but for the members."""

    def __init__(self, space: Array, weights: Array) -> None:
        points, places = np.unique(space, axis=0, return_inverse=True)
        self.places = places.ravel()
        masses = np.bincount(self.places, weights)
        self.shares = weights / np.where(masses > 0, masses, 1)[self.places]
        occupied, everywhere = np.flatnonzero(masses), np.arange(len(points))
        # By point, the points that it hands on to. Where several members are exactly alike, they are the nearest.
        self.nearest = np.repeat(everywhere[:, None], NEIGHBOURS, axis=1)
        asking = everywhere[np.bincount(self.places, weights > 0) < NEIGHBOURS]
        is_flat = space.shape[1] <= MOST_TREE_DIMENSIONS
        blocks = 1 if is_flat else -(-len(occupied) // MOST_COMPARED)
        for block in range(blocks):
            members, own = occupied[block::blocks], asking[block::blocks]
            if len(own):
                self.nearest[own] = _nearest_others(points, members, own, "kd_tree" if is_flat else "brute")
        gaps = ((points - points[self.nearest[:, 0]]) ** 2).sum(1)[self.places]
        # The root mean square distance to the nearest, as a share of that between any two rows.
        self.distance = float(np.sqrt(gaps.mean() / (2 * space.var(0).sum() or 1)))

    def handed_on(self, lacking: Array) -> Array:
        by_point = np.repeat(np.bincount(self.places, lacking) / NEIGHBOURS, NEIGHBOURS)
        return np.asarray(np.bincount(self.nearest.ravel(), by_point, len(self.nearest))[self.places] * self.shares)


def _nearest_others(points: Array, members: Array, asking: Array, algorithm: str) -> Array:
    search = NearestNeighbors(n_neighbors=min(NEIGHBOURS + 1, len(members)), algorithm=algorithm).fit(points[members])
    found = members[search.kneighbors(points[asking], return_distance=False)]
    ranks = np.arange(NEIGHBOURS) + (found[:, :1] == asking[:, None])
    return np.take_along_axis(found, np.minimum(ranks, found.shape[1] - 1), axis=1)
