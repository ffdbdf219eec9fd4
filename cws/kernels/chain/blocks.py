"""How the chain kernels cut a row of tags into vectors, and skip the transitions that are illegal.

A block is ``len(lanes)`` neighbouring tags; the last one overlaps the one before, so that rows need no padding.
A block's links are the tags with a legal transition into it, or out of it. Work is in proportion to the links,
so a large tag set is fastest when tags with the same neighbours stand together.

Four lanes are used for exactly four tags, which lets the compiler unroll every loop for BIES.
"""

import numpy as np
from numba.extending import register_jitable

from cws.kernels.cache import jit

INTO, OUT_OF = 0, 1

_small = register_jitable(forceinline=True)


def blocks(transitions: np.ndarray) -> tuple[tuple[int, ...], np.ndarray]:
    """``lanes``, and ``links`` as ``[direction, blocks, 1 + tags]``: a count, then that many tags."""
    tags = transitions.shape[1]
    width = 4 if tags == 4 else max(width for width in (1, 2, 8, 16) if width <= tags)
    links = np.empty((2, -(-tags // width), 1 + tags), np.int32)
    _find_links(transitions, width, links)
    return (0,) * width, links


@jit
def _find_links(transitions: np.ndarray, width: int, links: np.ndarray) -> None:
    tags = transitions.shape[1]
    for block in range(links.shape[1]):
        low, sources, targets = min(block * width, tags - width), 0, 0
        for other in range(tags):
            into = out_of = len(transitions) > 1
            for tag in range(low, low + width):
                into |= transitions[0, other, np.uint64(tag)] != -np.inf
                out_of |= transitions[0, np.uint64(tag), other] != -np.inf
            links[INTO, block, 1 + sources] = links[OUT_OF, block, 1 + targets] = other
            sources, targets = sources + into, targets + out_of
        links[INTO, block, 0], links[OUT_OF, block, 0] = sources, targets


@_small
def tag_count(lanes: tuple, links: np.ndarray) -> int:
    return 4 if len(lanes) == 4 else links.shape[2] - 1


@_small
def block_count(lanes: tuple, links: np.ndarray) -> int:
    return 1 if len(lanes) == 4 else links.shape[1]


@_small
def block_start(lanes: tuple, tags: int, block: int) -> int:
    return min(block * len(lanes), tags - len(lanes))


@_small
def link_count(lanes: tuple, links: np.ndarray, direction: int, block: int) -> int:
    return 4 if len(lanes) == 4 else links[direction, block, 0]


@_small
def linked_tag(lanes: tuple, links: np.ndarray, direction: int, block: int, link: int) -> int:
    return link if len(lanes) == 4 else links[direction, block, 1 + link]
