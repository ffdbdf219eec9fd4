"""The words on which two models agree. Zeng et al. (2013), section 3.1."""

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.model import CHUNK, Model
from cws.text.codes import CUT, JOIN, OPEN


def shared_words(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, int]:
    """From two ``[chars]`` segmentations, cuts that fix the words of both and are open elsewhere; how many words."""
    ends = np.flatnonzero((one == CUT) & (other == CUT))
    disputes = np.diff(np.cumsum(one != other)[ends], prepend=0)  # between one shared cut and the next
    inside = np.repeat(disputes == 0, np.diff(ends, prepend=-1))
    cuts = np.where(inside, JOIN, OPEN).astype(np.uint8)
    cuts[ends[inside[ends] | np.append(disputes[1:] == 0, False)]] = CUT
    return cuts, int((disputes == 0).sum())


def agree(raw: Corpus, rules: Rules, one: Model, other: Model) -> tuple[Corpus, float]:
    """Raw text labelled with the words that both models give, and those as a share of the words that they give."""
    constrain, parts, shared, given = Constraints(one.alphabet, rules), [], 0, 0
    for chunk in tqdm(raw.chunks(CHUNK), "agreements", len(raw.chars) // CHUNK + 1, leave=False, disable=None):
        known = chunk.with_cuts(np.where(chunk.cuts == OPEN, constrain(chunk.texts()).cuts, chunk.cuts))
        both = one.decode(known).cuts, other.decode(known).cuts
        cuts, words = shared_words(*both)
        parts.append(np.where(chunk.cuts == OPEN, cuts, chunk.cuts))
        shared, given = shared + 2 * words, given + int((np.concatenate(both) == CUT).sum())
    return raw.with_cuts(np.concatenate(parts)), shared / given
