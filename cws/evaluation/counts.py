"""Word and entity scores, from counts that add up over sentences, batches and processes."""

from collections.abc import Container

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus, running_offsets
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError
from cws.text.codes import CUT

# The places in a vector of counts. In an entity corpus the first three and the OOV counts are of entities.
COUNTS = 10
GOLD, PREDICTED, CORRECT, LOOKED_UP, OOV, OOV_CORRECT, CHARS, TAGS_CORRECT, LABELLED, LABELS_CORRECT = range(COUNTS)


def count(gold: Corpus, predicted: Corpus, vocabulary: Container[str] | None = None) -> np.ndarray:
    """``[COUNTS]`` int64, for two segmentations of the same sentences."""
    return count_by_sentence(gold, predicted, vocabulary).sum(axis=0)


def count_by_sentence(gold: Corpus, predicted: Corpus, vocabulary: Container[str] | None = None) -> np.ndarray:
    """``[sentences, COUNTS]`` int64. A word is correct if the gold has one with the same start and end."""
    _require_same_text(gold, predicted)
    gold_ends, predicted_ends = gold.cuts == CUT, predicted.cuts == CUT
    agreed = gold_ends == predicted_ends
    offsets = gold.word_offsets()
    starts, lasts = offsets[:-1], offsets[1:] - 1
    tags_correct = agreed & np.roll(agreed, 1)  # a BIES tag is the gaps on either side
    correct = _sums(~tags_correct, offsets) == 0
    words = np.searchsorted(offsets, gold.offsets)  # each sentence's first word
    counted = np.ones(len(starts), bool)
    counts = np.zeros((len(gold), COUNTS), np.int64)

    entities = OUTSIDE in gold.label_names + predicted.label_names
    if gold.labels is not None and predicted.labels is not None:
        same_label = gold.labels[lasts] == predicted.labels_in(gold.label_names)[lasts]
        if entities:
            counted = _inside_entity(gold)[lasts]
            predicted_ends &= _inside_entity(predicted)
            correct &= same_label & counted
        else:
            counts[:, LABELLED] = np.diff(words)
            counts[:, LABELS_CORRECT] = _sums(correct & same_label, words)
    elif entities:
        plain = gold if gold.labels is None else predicted
        raise InputError(f"{plain.path or 'corpus'}: words cannot be scored against entities; give BIO tags for both")

    counts[:, GOLD] = _sums(counted, words)
    counts[:, PREDICTED] = _sums(predicted_ends, gold.offsets)
    counts[:, CORRECT] = _sums(correct, words)
    counts[:, CHARS] = gold.lengths
    counts[:, TAGS_CORRECT] = _sums(tags_correct, gold.offsets)
    if vocabulary is not None:
        unknown = counted & ~np.fromiter(map(vocabulary.__contains__, gold.words()), bool, len(starts))
        counts[:, LOOKED_UP] = counts[:, GOLD]
        counts[:, OOV] = _sums(unknown, words)
        counts[:, OOV_CORRECT] = _sums(unknown & correct, words)
    return counts


def scores(counts: np.ndarray) -> dict[str, float]:
    """Fractions from ``[COUNTS]``; 0 where there is nothing to divide by.

    The OOV scores are left out if no vocabulary was given, and the joint ones unless both sides had parts of speech.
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


def _sums(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    return np.diff(running_offsets(values)[offsets])


def _inside_entity(corpus: Corpus) -> np.ndarray:
    return corpus.labels_in([OUTSIDE]) < 0


def _require_same_text(gold: Corpus, predicted: Corpus) -> None:
    if np.array_equal(gold.offsets, predicted.offsets) and np.array_equal(gold.chars, predicted.chars):
        return
    way_out = "both must hold the same sentences in the same order"
    for sentence, (wanted, found) in enumerate(zip(gold.texts(), predicted.texts(), strict=False)):
        if wanted != found:
            size = min(len(wanted), len(found))
            at = next((index for index in range(size) if wanted[index] != found[index]), size)
            ours, theirs = (quoted(text[at : at + 10]) if text[at:] else "the end" for text in (found, wanted))
            raise InputError(
                f"{predicted.where(sentence)}: the characters differ from {gold.where(sentence)}: "
                f"{ours} for {theirs} at character {at + 1}; {way_out}"
            )
    shorter, longer = sorted((gold, predicted), key=len)
    raise InputError(f"{longer.where(len(shorter))}: {shorter.path or 'the other corpus'} ends before this; {way_out}")
