"""Find where two segmentations of a sentence differ, and count how often a corpus cuts those strings each way."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.text.codes import CUT, to_codes

_MAX_PHRASE_WORDS = 30  # A longer phrase is not looked for.
_CHUNK_CHARS = 100_000  # This many characters are searched at once.


def mistakes(gold: Sequence[str], predicted: Sequence[str]) -> Iterator[tuple[slice, slice]]:
    """Yield each stretch that runs from one shared boundary to the next, and that the two sides cut differently.

    Yields:
        The stretch as a slice of ``gold``, and as a slice of ``predicted``.

    Example:
        >>> gold = ["他", "研究", "生命"]
        >>> predicted = ["他", "研究生", "命"]
        >>> [(gold[right], predicted[wrong]) for right, wrong in mistakes(gold, predicted)]
        [(['研究', '生命'], ['研究生', '命'])]
    """
    gold_index = _word_index_by_offset(gold)
    predicted_index = _word_index_by_offset(predicted)
    shared_boundaries = (offset for offset in gold_index if offset in predicted_index)
    for start, end in pairwise(shared_boundaries):
        if gold_index[end] - gold_index[start] > 1 or predicted_index[end] - predicted_index[start] > 1:
            yield slice(gold_index[start], gold_index[end]), slice(predicted_index[start], predicted_index[end])


def count_phrases(phrases: Iterable[Sequence[str]], corpus: Corpus) -> dict[str, int]:
    """Count how often each sequence of words occurs within a sentence of the corpus.

    Returns:
        The count of each phrase that occurs, keyed by its words with spaces between them.
    """
    from cws.kernels.tables.trie import build_trie, find_words  # Imported here so that a report needs no numba.

    wanted = sorted({" ".join(phrase) for phrase in phrases if 0 < len(phrase) <= _MAX_PHRASE_WORDS})
    if not wanted:
        return {}
    # With a space around every word, in the phrases and in the text, a plain string search matches whole words only.
    padded = [f" {phrase} " for phrase in wanted]
    trie = build_trie(to_codes("".join(padded)).copy(), running_offsets([len(phrase) for phrase in padded]))
    counts = np.zeros(len(wanted), np.int64)
    for chunk in corpus.chunks(_CHUNK_CHARS):
        word_ends = np.flatnonzero(chunk.cuts == CUT) + 1
        sentence_starts = chunk.offsets[:-1]
        # Two spaces come to stand between sentences, so no phrase matches across them.
        text = np.insert(chunk.chars, np.concatenate([word_ends, sentence_starts]), ord(" "))
        _, _, phrase_ids = find_words(trie, text, np.array([0, len(text)]), len(text)).T
        counts += np.bincount(phrase_ids, minlength=len(wanted))
    return {phrase: count for phrase, count in zip(wanted, counts.tolist(), strict=True) if count}


def _word_index_by_offset(words: Sequence[str]) -> dict[int, int]:
    """Map the character offset of each boundary to the number of words before it."""
    offsets = accumulate(map(len, words), initial=0)
    return {offset: index for index, offset in enumerate(offsets)}
