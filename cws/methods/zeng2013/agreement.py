"""Give raw text partial labels from the words on which two models agree. Zeng et al. (2013), section 3.1."""

from collections.abc import Iterator

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import CHUNK, Model
from cws.text.codes import CUT, JOIN, OPEN


def agree(raw: Corpus, rules: Rules, one: Model, other: Model) -> tuple[Corpus, float]:
    """Return raw text labelled with the words that both models give, and those words' share of all that they give.

    Example:
        >>> import cws
        >>> segmenter = cws.load("runs/a/model")
        >>> raw = Corpus.from_texts(["我们去公园。"])
        >>> labelled, share = agree(raw, segmenter.rules, segmenter.model, segmenter.model)
        >>> labelled.words(), share  # A model agrees with itself.
        (['我们', '去', '公园', '。'], 1.0)
    """
    labels = []
    num_agreed = 0
    num_words = 0
    for chunk, constrained in _chunks_under_rules(raw, rules, one, "agreements"):
        one_cuts = one.decode(constrained).cuts
        other_cuts = other.decode(constrained).cuts
        agreed_cuts, agreed_words = shared_words(one_cuts, other_cuts)
        labels.append(np.where(chunk.cuts == OPEN, agreed_cuts, chunk.cuts))
        num_agreed += 2 * agreed_words  # Each model gave each of them.
        num_words += int((one_cuts == CUT).sum() + (other_cuts == CUT).sum())
    return raw.with_cuts(np.concatenate(labels)), num_agreed / num_words


def shared_words(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, int]:
    """Return partial labels that fix the words common to two segmentations, and the number of those words.

    Example:
        >>> labels, num_words = shared_words(np.array([JOIN, CUT, CUT, CUT]), np.array([JOIN, CUT, JOIN, CUT]))
        >>> labels.tolist() == [JOIN, CUT, OPEN, OPEN], num_words
        (True, 1)
    """
    # The cuts that both make divide the text into spans. A span with no disputed gap inside it is a common word.
    span_ends = np.flatnonzero((one == CUT) & (other == CUT))
    is_common_word = np.diff(np.cumsum(one != other)[span_ends], prepend=0) == 0
    is_in_common_word = np.repeat(is_common_word, np.diff(span_ends, prepend=-1))
    labels = np.where(is_in_common_word, JOIN, OPEN).astype(np.uint8)
    next_is_common_word = np.append(is_common_word[1:], False)
    labels[span_ends[is_common_word | next_is_common_word]] = CUT
    return labels, int(is_common_word.sum())


def sure_labels(raw: Corpus, rules: Rules, model: Model, confidence: float) -> Corpus:
    """Return raw text labelled at each gap whose cut, or join, has at least this probability, which is 0.5 or more.

    Example:
        >>> import cws
        >>> segmenter = cws.load("runs/a/model")
        >>> labelled = sure_labels(Corpus.from_texts(["我们去公园。"]), segmenter.rules, segmenter.model, 0.6)
        >>> labelled.cuts.tolist()  # 0 joins, 1 cuts, and 2 would leave a gap open.
        [0, 1, 1, 0, 1, 1]
    """
    labels = [raw.cuts[:0]]
    for chunk, constrained in _chunks_under_rules(raw, rules, model, "labels"):
        cut_probability = model.boundary_probs_all(constrained)
        sure = np.select([cut_probability >= confidence, 1 - cut_probability >= confidence], [CUT, JOIN], OPEN)
        labels.append(np.where(chunk.cuts == OPEN, sure.astype(np.uint8), chunk.cuts))
    return raw.with_cuts(np.concatenate(labels))


def _chunks_under_rules(raw: Corpus, rules: Rules, model: Model, name: str) -> Iterator[tuple[Corpus, Corpus]]:
    """Yield each chunk, with a copy in which the gaps that the rules decide are fixed too."""
    constrain = Constraints(model.alphabet, rules)
    for chunk in tqdm(raw.chunks(CHUNK), name, len(raw.chars) // CHUNK + 1, leave=False, disable=None):
        by_rules = constrain(chunk.texts()).cuts
        yield chunk, chunk.with_cuts(np.where(chunk.cuts == OPEN, by_rules, chunk.cuts))
