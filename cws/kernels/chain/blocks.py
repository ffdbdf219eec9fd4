"""How the chain kernels divide a row of tags into SIMD vectors, and skip the transitions that are illegal.

A *block* is as many neighbouring tags as one vector holds. The last block overlaps the one before it, so that rows need
no padding. A block's *links* are the tags that have a legal transition into it, or out of it. The work is proportional
to the number of links, so a large tag set is fastest when tags with the same neighbours stand together.

``lanes`` is a tuple whose length is the width of a vector, because numba compiles a kernel for each length of a tuple.
Four lanes are used only for exactly four tags, which lets the compiler unroll every loop for BIES.
"""

import numpy as np
from numba.extending import register_jitable

from cws.kernels.cache import jit

# The two directions of a link.
INTO = 0
OUT_OF = 1

_inlined = register_jitable(forceinline=True)


def blocks(transitions: np.ndarray) -> tuple[tuple[int, ...], np.ndarray]:
    """Return ``lanes`` and ``links``. Each row of the ``[direction, blocks, 1 + tags]`` links is a count, then tags."""
    tags = transitions.shape[1]
    width = 4 if tags == 4 else max(width for width in (1, 2, 8, 16) if width <= tags)
    links = np.empty((2, -(-tags // width), 1 + tags), np.int32)
    _find_links(transitions, width, links)
    return (0,) * width, links


@jit
def _find_links(transitions: np.ndarray, width: int, links: np.ndarray) -> None:
    """Fill ``links``. If the transitions vary with the position, every tag is linked to every block."""
    tags = transitions.shape[1]
    for block in range(links.shape[1]):
        low = min(block * width, tags - width)
        sources = 0
        targets = 0
        for other in range(tags):
            into = out_of = len(transitions) > 1
            for tag in range(low, low + width):
                into |= transitions[0, other, np.uint64(tag)] != -np.inf
                out_of |= transitions[0, np.uint64(tag), other] != -np.inf
            links[INTO, block, 1 + sources] = links[OUT_OF, block, 1 + targets] = other
            sources += into
            targets += out_of
        links[INTO, block, 0] = sources
        links[OUT_OF, block, 0] = targets


@_inlined
def tag_count(lanes: tuple, links: np.ndarray) -> int:
    """Return the number of tags. Like the functions below, it is a constant when there are four lanes."""
    return 4 if len(lanes) == 4 else links.shape[2] - 1


@_inlined
def block_count(lanes: tuple, links: np.ndarray) -> int:
    return 1 if len(lanes) == 4 else links.shape[1]


@_inlined
def block_start(lanes: tuple, tags: int, block: int) -> int:
    """Return a block's first tag."""
    return min(block * len(lanes), tags - len(lanes))


@_inlined
def link_count(lanes: tuple, links: np.ndarray, direction: int, block: int) -> int:
    return 4 if len(lanes) == 4 else links[direction, block, 0]


@_inlined
def linked_tag(lanes: tuple, links: np.ndarray, direction: int, block: int, link: int) -> int:
    return link if len(lanes) == 4 else links[direction, block, 1 + link]
