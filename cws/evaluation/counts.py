"""Score words and entities, by way of counts that add up over sentences, batches and processes.

Example:
    >>> gold = Corpus.from_words([["研究", "生命", "起源"]])
    >>> predicted = Corpus.from_words([["研究", "生", "命", "起源"]])
    >>> result = scores(count(gold, predicted))
    >>> result["precision"], round(result["recall"], 3), round(result["f1"], 3)
    (0.5, 0.667, 0.571)
"""

from collections.abc import Container

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus, running_offsets
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError
from cws.text.codes import CUT

# These are the indices into a vector of counts, whose order is stored in each run's predictions.json.
# In an entity corpus, the first six count entities in place of words.
GOLD = 0  # gold words
PREDICTED = 1  # predicted words
CORRECT = 2  # gold words that were predicted
LOOKED_UP = 3  # gold words that were looked up in a vocabulary: all of them, or none
OOV = 4  # gold words that are out of the vocabulary
OOV_CORRECT = 5  # those of them that were predicted
CHARS = 6  # characters
TAGS_CORRECT = 7  # characters with the right BIES tag
LABELLED = 8  # gold words, if both sides have parts of speech
LABELS_CORRECT = 9  # gold words that were predicted with the right part of speech
COUNTS = 10  # the length of the vector

_QUOTED_CHARS = 10  # A message about differing texts quotes this much of each.


def count(gold: Corpus, predicted: Corpus, vocabulary: Container[str] | None = None) -> np.ndarray:
    """Return the sum of ``count_by_sentence`` over all sentences, with shape ``[COUNTS]``."""
    return count_by_sentence(gold, predicted, vocabulary).sum(axis=0)


def count_by_sentence(gold: Corpus, predicted: Corpus, vocabulary: Container[str] | None = None) -> np.ndarray:
    """Compare two segmentations of the same sentences.

    A word is correct if the gold has one with the same start and end. An entity must also have the same type.

    Args:
        gold: The right segmentation.
        predicted: The segmentation to score.
        vocabulary: The training words, for the out-of-vocabulary counts.

    Returns:
        The counts of each sentence, ``[sentences, COUNTS]`` int64.

    Raises:
        InputError: The texts differ, or only one side has entities.
    """
    _require_same_text(gold, predicted)
    predicted_ends = predicted.cuts == CUT
    gaps_correct = (gold.cuts == CUT) == predicted_ends
    tags_correct = gaps_correct & np.roll(gaps_correct, 1)  # A BIES tag stands for the gaps on either side.

    word_offsets = gold.word_offsets()
    num_words = len(word_offsets) - 1
    first_words = np.searchsorted(word_offsets, gold.offsets)  # the index of each sentence's first word
    # These two have an item for each gold word. A word is correct when all of its characters' tags are.
    correct = _sum_spans(~tags_correct, word_offsets) == 0
    counted = np.ones(num_words, bool)
    counts = np.zeros((len(gold), COUNTS), np.int64)

    has_entities = OUTSIDE in gold.label_names + predicted.label_names
    if gold.labels is not None and predicted.labels is not None:
        last_chars = word_offsets[1:] - 1
        same_label = gold.labels[last_chars] == predicted.labels_in(gold.label_names)[last_chars]
        if has_entities:
            counted = _inside_entity(gold)[last_chars]
            predicted_ends &= _inside_entity(predicted)
            correct &= same_label & counted
        else:
            counts[:, LABELLED] = np.diff(first_words)
            counts[:, LABELS_CORRECT] = _sum_spans(correct & same_label, first_words)
    elif has_entities:
        plain = gold if gold.labels is None else predicted
        raise InputError(f"{plain.path or 'corpus'}: words cannot be scored against entities; give BIO tags for both")

    counts[:, GOLD] = _sum_spans(counted, first_words)
    counts[:, PREDICTED] = _sum_spans(predicted_ends, gold.offsets)
    counts[:, CORRECT] = _sum_spans(correct, first_words)
    counts[:, CHARS] = gold.lengths
    counts[:, TAGS_CORRECT] = _sum_spans(tags_correct, gold.offsets)
    if vocabulary is not None:
        known = np.fromiter(map(vocabulary.__contains__, gold.words()), bool, num_words)
        unknown = counted & ~known
        counts[:, LOOKED_UP] = counts[:, GOLD]
        counts[:, OOV] = _sum_spans(unknown, first_words)
        counts[:, OOV_CORRECT] = _sum_spans(unknown & correct, first_words)
    return counts


def scores(counts: np.ndarray) -> dict[str, float]:
    """Turn a vector of counts into scores from 0 to 1. A score is 0 where there is nothing to divide by.

    Returns:
        ``precision``, ``recall``, ``f1`` and ``tag_accuracy``. If a vocabulary was given, there are also ``oov_rate``,
        ``oov_recall`` and ``iv_recall``. If both sides had parts of speech, there are also ``joint_precision``,
        ``joint_recall`` and ``joint_f1``.
    """
    total = [int(value) for value in counts]
    result = _precision_recall_f1(total[CORRECT], total[GOLD], total[PREDICTED])
    if total[LOOKED_UP]:
        result["oov_rate"] = _ratio(total[OOV], total[LOOKED_UP])
        result["oov_recall"] = _ratio(total[OOV_CORRECT], total[OOV])
        result["iv_recall"] = _ratio(total[CORRECT] - total[OOV_CORRECT], total[LOOKED_UP] - total[OOV])
    result["tag_accuracy"] = _ratio(total[TAGS_CORRECT], total[CHARS])
    if total[LABELLED]:
        joint = _precision_recall_f1(total[LABELS_CORRECT], total[GOLD], total[PREDICTED])
        result |= {f"joint_{name}": value for name, value in joint.items()}
    return result


def _precision_recall_f1(correct: int, gold: int, predicted: int) -> dict[str, float]:
    return {
        "precision": _ratio(correct, predicted),
        "recall": _ratio(correct, gold),
        "f1": _ratio(2 * correct, gold + predicted),
    }


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else 0.0


def _sum_spans(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the sum of ``values[offsets[i]:offsets[i + 1]]`` for each ``i``."""
    return np.diff(running_offsets(values)[offsets])


def _inside_entity(corpus: Corpus) -> np.ndarray:
    """Return whether each character belongs to a named entity, with shape ``[chars]``."""
    return corpus.labels_in([OUTSIDE]) < 0  # Any label but OUTSIDE is missing from that list, and becomes -1.


def _require_same_text(gold: Corpus, predicted: Corpus) -> None:
    """Raise ``InputError`` at the first place where the two corpora's characters differ."""
    if np.array_equal(gold.offsets, predicted.offsets) and np.array_equal(gold.chars, predicted.chars):
        return
    way_out = "both must hold the same sentences in the same order"
    for sentence, (wanted, found) in enumerate(zip(gold.texts(), predicted.texts(), strict=False)):
        if wanted != found:
            shared_length = min(len(wanted), len(found))
            at = next((index for index in range(shared_length) if wanted[index] != found[index]), shared_length)
            raise InputError(
                f"{predicted.where(sentence)}: the characters differ from {gold.where(sentence)}: "
                f"{_quote_from(found, at)} for {_quote_from(wanted, at)} at character {at + 1}; {way_out}"
            )
    shorter, longer = sorted((gold, predicted), key=len)
    raise InputError(f"{longer.where(len(shorter))}: {shorter.path or 'the other corpus'} ends before this; {way_out}")


def _quote_from(text: str, start: int) -> str:
    return quoted(text[start : start + _QUOTED_CHARS]) if start < len(text) else "the end"
