"""The words on which two models agree. Zeng et al. (2013), section 3.1."""

from collections.abc import Iterator

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import CHUNK, Model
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
    parts, shared, given = [], 0, 0
    for chunk, known in _under_rules(raw, rules, one, "agreements"):
        both = one.decode(known).cuts, other.decode(known).cuts
        cuts, words = shared_words(*both)
        parts.append(np.where(chunk.cuts == OPEN, cuts, chunk.cuts))
        shared, given = shared + 2 * words, given + int((np.concatenate(both) == CUT).sum())
    return raw.with_cuts(np.concatenate(parts)), shared / given


def sure_labels(raw: Corpus, rules: Rules, model: Model, confidence: float) -> Corpus:
    """Raw text with each gap labelled whose cut or join a model gives at least this probability, a half or more."""
    parts = [raw.cuts[:0]]
    for chunk, known in _under_rules(raw, rules, model, "labels"):
        cut = model.boundary_probs_all(known)
        sure = np.where(cut >= confidence, CUT, np.where(1 - cut >= confidence, JOIN, OPEN)).astype(np.uint8)
        parts.append(np.where(chunk.cuts == OPEN, sure, chunk.cuts))
    return raw.with_cuts(np.concatenate(parts))


def _under_rules(raw: Corpus, rules: Rules, model: Model, name: str) -> Iterator[tuple[Corpus, Corpus]]:
    """Each chunk, and the same with the gaps that the rules fix."""
    constrain = Constraints(model.alphabet, rules)
    for chunk in tqdm(raw.chunks(CHUNK), name, len(raw.chars) // CHUNK + 1, leave=False, disable=None):
        yield chunk, chunk.with_cuts(np.where(chunk.cuts == OPEN, constrain(chunk.texts()).cuts, chunk.cuts))
