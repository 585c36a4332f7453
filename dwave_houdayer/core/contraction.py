"""Blocks of variables that only ever flip together, and the smaller model with one spin per block.

A *partition* is an int32 array with each variable's block, numbered from 0. In a contracted model a
block's spin is +1 where the block is as in the reference state, and -1 where it is flipped.
"""

import numpy as np

from . import bits
from .higher_order import merge_terms, reduce_terms
from .jit import Array, kernel
from .terms import HELD, Terms


def count_blocks(blocks: Array) -> int:
    """How many blocks a partition has."""
    return int(blocks[blocks.argmax()]) + 1 if len(blocks) else 0  # a third of the cost of `max`


def components(terms: Terms) -> Array:
    """The partition into connected components."""
    size = len(terms.field)
    return refine(terms, np.zeros(size, np.int32), np.zeros(size, np.uint64))


def split_by_states(terms: Terms, blocks: Array, reference: Array, states: Array) -> Array:
    """Split blocks until each of `states` differs from the reference spins in whole blocks."""
    spread = bits.spread(reference)
    for first in range(0, len(states), 64):
        if count_blocks(blocks) == len(blocks):
            break
        group = states[first : first + 64]
        differences = bits.to_columns(group, len(blocks))[0] ^ spread
        blocks = refine(terms, blocks, differences & np.uint64(2 ** len(group) - 1))
    return blocks


@kernel
def refine(terms: Terms, blocks: Array, signature: Array) -> Array:
    """Split blocks into connected sets of variables with equal signatures.

    One block on a path, with the signatures ``7 7 2 7``, becomes the blocks ``0 0 1 2``.
    """
    link_start, neighbour = terms.link_start, terms.neighbour
    refined, queue = np.empty(len(blocks), np.int32), np.empty(len(blocks), np.uint32)
    for i in range(len(blocks)):
        refined[i] = -1
    count, left = 0, len(blocks)
    for root in range(len(blocks)):
        if refined[root] >= 0:
            continue
        refined[root], queue[0] = count, root
        block, mark, done, queued = blocks[root], signature[root], 0, 1
        while done < queued < left:
            i = queue[done]
            done += 1
            for link in range(link_start[i], link_start[i + 1]):
                j = neighbour[link]
                if (refined[j] < 0) & (signature[j] == mark) & (blocks[j] == block):
                    refined[j], queue[queued] = count, j
                    queued += 1
        count, left = count + 1, left - queued
    return refined


def contract(terms: Terms, reference: Array | None, blocks: Array, keep_cancelled: bool = False) -> Terms:
    """The model over blocks, less a constant. No reference means all spins +1.

    Args:
        terms: A model in spins.
        reference: The int8 spins that blocks are flipped from.
        blocks: A partition, in which variables may be `HELD`.
        keep_cancelled: Keep a link between blocks even where their terms add up to zero.
    """
    reference = np.ones(len(blocks), np.int8) if reference is None else reference
    field, pairs, couplings = _sum_by_block(terms, reference, blocks, count_blocks(blocks), keep_cancelled)
    higher = terms.term_start, terms.term_member, terms.term_bias
    if len(terms.term_bias):
        members, biases = reduce_terms(terms, reference, blocks)
        pairs, couplings, higher = merge_terms(members, biases, field, pairs, couplings, keep_cancelled)
    link_start, neighbour, coupling = _link_both_ways(len(field), pairs, couplings)
    return Terms(field, link_start, neighbour, coupling, *higher)


def restrict(terms: Terms, variables: Array) -> Terms:
    """The model over whole components, given by their sorted variables."""
    if len(variables) == len(terms.field):
        return terms
    blocks = np.full(len(terms.field), HELD, np.int32)
    blocks[variables] = np.arange(len(variables))
    return contract(terms, None, blocks, keep_cancelled=len(terms.term_bias) > 0)


@kernel
def _sum_by_block(
    terms: Terms, reference: Array, blocks: Array, count: int, keep_cancelled: bool
) -> tuple[Array, Array, Array]:
    """Each block's field, the linked pairs of blocks as a flat array, and their couplings."""
    link_start, neighbour, coupling = terms.link_start, terms.neighbour, terms.coupling
    first_member, next_member = np.empty(count, np.int32), np.empty(len(blocks), np.int32)
    slot, field = np.empty(count, np.int32), np.empty(count)
    pairs, sums = np.empty(len(neighbour), np.uint32), np.empty(len(neighbour) // 2)
    for block in range(count):
        first_member[block] = slot[block] = -1
    for i in range(len(blocks) - 1, -1, -1):
        if blocks[i] != HELD:
            next_member[i], first_member[blocks[i]] = first_member[blocks[i]], i
    used = 0
    for block in range(count):
        begin, total, i = used, 0.0, first_member[block]
        while i >= 0:
            total += terms.field[i] * reference[i]
            for link in range(link_start[i], link_start[i + 1]):
                j = neighbour[link]
                other = blocks[j]
                if other == HELD:
                    total += coupling[link] * (reference[i] * reference[j])
                elif other > block:
                    if slot[other] < 0:
                        slot[other], pairs[2 * used + 1], sums[used] = used, other, 0.0
                        used += 1
                    sums[slot[other]] += coupling[link] * (reference[i] * reference[j])
            i = next_member[i]
        field[block] = total
        end, used = used, begin
        for pair in range(begin, end):
            other = pairs[2 * pair + 1]
            slot[other] = -1
            if keep_cancelled or sums[pair] != 0:
                pairs[2 * used], pairs[2 * used + 1], sums[used] = block, other, sums[pair]
                used += 1
    return field, pairs[: 2 * used], sums[:used]


@kernel
def _link_both_ways(count: int, pairs: Array, couplings: Array) -> tuple[Array, Array, Array]:
    link_start = np.empty(count + 1, np.uint32)
    neighbour, coupling = np.empty(len(pairs), np.uint32), np.empty(len(pairs))
    for block in range(count + 1):
        link_start[block] = 0
    for end in range(len(pairs)):
        link_start[pairs[end]] += 1
    for block in range(count):
        link_start[block + 1] += link_start[block]
    for end in range(len(pairs)):
        link_start[pairs[end]] -= 1
        neighbour[link_start[pairs[end]]] = pairs[end ^ 1]
        coupling[link_start[pairs[end]]] = couplings[end >> 1]
    return link_start, neighbour, coupling
