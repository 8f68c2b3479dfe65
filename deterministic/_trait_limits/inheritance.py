"""These functions give the pups of one deme on a joint grid: who mates with whom, and what their young inherit."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from deterministic._kernels.blending import add_pairs, onto_nodes
from deterministic._life_table.births import gametes
from deterministic._life_table.traits import TraitRules
from deterministic._runtime.jit import Array
from deterministic._trait_limits.grid import convolved, gaussian, support
from deterministic._trait_limits.joint import JointGrid

_RESIDUE = 1e-10  # A matrix counts as explained once no more than this share of its largest entry is left.


def _outer_products(matrix: Array) -> Iterator[tuple[Array, Array]]:
    """Yield columns and rows whose outer products add up to the `matrix`, by elimination on its largest entries."""
    rest, least = matrix.copy(), _RESIDUE * np.abs(matrix).max()
    for _ in range(min(matrix.shape)):
        row, column = np.unravel_index(np.abs(rest).argmax(), rest.shape)
        if not abs(rest[row, column]) > least:
            return
        factors = rest[:, column].copy(), rest[row] / rest[row, column]
        yield factors
        rest -= np.outer(*factors)


def as_sum_of_products(survival: Array) -> list[tuple[Array, Array]]:
    """Write the pups' `survival` [mother's trait, pup's trait, entry] as a sum of products.

    Each product has a factor [mother's trait, entry] and a factor [pup's trait]. Most formulas need only one.
    """
    found: dict[bytes, tuple[Array, Array]] = {}
    for entry in range(survival.shape[-1]):
        for of_mother, of_pup in _outer_products(survival[..., entry]):
            found.setdefault(of_pup.tobytes(), (np.zeros(survival.shape[::2]), of_pup))[0][:, entry] += of_mother
    return list(found.values())


def mates_within_reach(grid: JointGrid, sires: Array, reach: float) -> Array:
    """Return for each trait the total weight of the `sires` [deviation, node] that a female can choose among."""
    if not reach:
        return np.full(1, sires.sum())
    span = min(int(reach / grid.traits.spacing), len(grid.traits.nodes))
    nearness = 1 - np.abs(np.arange(-span, span + 1)) * grid.traits.spacing / reach
    return np.convolve(grid.by_trait(sires), nearness)[span : span + len(grid.traits.nodes)]


def _midparents(grid: JointGrid, eggs: Array, sperm: Array, reach: float) -> Array:
    """Return the pairs of `eggs` and `sperm` [deviation, node] by their mean breeding value, half a node apart."""
    midpoints = np.zeros(2 * eggs.shape[1])
    if not reach:
        midpoints[:-1] = convolved(eggs.sum(axis=0), sperm.sum(axis=0))
        return midpoints
    for (hers, mothers), (his, fathers) in itertools.product(enumerate(eggs.copy()), enumerate(sperm.copy())):
        add_pairs(mothers, fathers, reach / grid.traits.spacing, (his - hers) * grid.stride, midpoints)
    return midpoints


@lru_cache(maxsize=16)
def _segregation_weights(spread: float) -> Array:
    """Return a normal law at steps of half a node. Its weights at the nodes add up to 1, and so do the others."""
    span = 2 * math.ceil(7 * spread)
    weights = gaussian(np.arange(-span, span + 1) / 2, spread)
    for parity in range(2):
        weights[parity::2] /= weights[parity::2].sum()
    return weights


def young_of(grid: JointGrid, rules: TraitRules, gamete_pairs: list[tuple[Array, Array]]) -> Array:
    """Return the breeding values [node] of the young of these pairs of eggs and sperm [deviation, node].

    The eggs have been divided by the weight of the males within reach. They may be negative, as terms of a sum.
    """
    nodes, spread = grid.breeding_values, math.sqrt(rules.segregation_variance) / grid.traits.spacing
    if spread >= 1:
        midpoints = np.sum([_midparents(grid, *pair, rules.mating_range) for pair in gamete_pairs], axis=0)
        weights = _segregation_weights(spread)
        young = convolved(midpoints, weights)[len(weights) // 2 :: 2][: len(nodes.traits)]
    else:
        young = np.zeros(len(nodes.traits))
        for eggs, sperm in gamete_pairs:
            where = support(np.concatenate([eggs, sperm]) != 0)
            midpoints = _midparents(grid, eggs[:, where], sperm[:, where], rules.mating_range)
            young[where] += onto_nodes(np.maximum(0.0, midpoints)) - onto_nodes(np.maximum(0.0, -midpoints))
        young = nodes.mutated(young, 1.0, math.sqrt(rules.segregation_variance))
    return nodes.mutated(young, rules.mutation, rules.mutation_step)


def pups_of(grid: JointGrid, rules: TraitRules, mutation: float, born: Array, sires: Array, survival: Array) -> Array:
    """Return the breeding values [node, sex, kind] of one deme's pups, each weighted by a factor of its `survival`.

    `born` [deviation, node, age, kind, sex] are the mothers' pups over the weight of the males within their reach, and
    `sires` [deviation, node, kind] the males' weights. `survival` is [trait, mother's age, mother's kind, sex, kind].
    `mutation` is that of the alleles.
    """
    passed_on = np.array(gametes(np.eye(3), mutation))  # [allele, parent's kind]
    pups, sperm = np.zeros((born.shape[1], 2, 3)), sires @ passed_on.T
    for kind in range(3):
        reared = np.einsum("dnaks,dnaks->sdnk", born, grid.spread(survival[..., kind]))
        for sex, eggs in enumerate(reared @ passed_on.T):
            if sex and np.array_equal(*reared):
                pups[:, sex, kind] = pups[:, 0, kind]
            elif eggs.any():
                alleles = range(max(0, kind - 1), min(1, kind) + 1)
                pups[:, sex, kind] = young_of(grid, rules, [(eggs[..., k], sperm[..., kind - k]) for k in alleles])
    return pups
