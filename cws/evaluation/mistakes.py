"""Where two segmentations of a sentence part ways, and how often a corpus cuts those strings each way."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.text.codes import CUT, to_codes

_LONGEST = 30  # words in a phrase that is looked for
_CHUNK = 100_000  # characters searched at once


def mistakes(gold: Sequence[str], predicted: Sequence[str]) -> Iterator[tuple[slice, slice]]:
    """The words of each side, in each stretch that runs from one shared cut to the next and is cut differently."""
    ours, theirs = (
        {end: number for number, end in enumerate(accumulate(map(len, words), initial=0))}
        for words in (gold, predicted)
    )
    for start, end in pairwise(cut for cut in ours if cut in theirs):
        if ours[end] - ours[start] > 1 or theirs[end] - theirs[start] > 1:
            yield slice(ours[start], ours[end]), slice(theirs[start], theirs[end])


def count_phrases(phrases: Iterable[Sequence[str]], corpus: Corpus) -> dict[str, int]:
    """How often each phrase, as spaced words, stands in a sentence of the corpus. One that never does is left out."""
    from cws.kernels.tables.trie import build_trie, find_words  # a report needs no numba

    wanted = sorted({" ".join(phrase) for phrase in phrases if 0 < len(phrase) <= _LONGEST})
    if not wanted:
        return {}
    spaced, counts = [f" {each} " for each in wanted], np.zeros(len(wanted), np.int64)
    trie = build_trie(to_codes("".join(spaced)).copy(), running_offsets(list(map(len, spaced))))
    for chunk in corpus.chunks(_CHUNK):
        starts, ends = chunk.offsets[:-1], np.flatnonzero(chunk.cuts == CUT) + 1
        text = np.insert(chunk.chars, np.concatenate([ends, starts]), ord(" "))  # two spaces between sentences
        matches = find_words(trie, text, np.array([0, len(text)]), len(text))
        counts += np.bincount(matches[:, 2], minlength=len(wanted))
    return {phrase: count for phrase, count in zip(wanted, counts.tolist(), strict=True) if count}
