"""Where two segmentations of a sentence part ways, and how often a corpus cuts those strings each way."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from cws.corpus.corpus import Corpus

_LONGEST = 30  # words in a phrase that is looked for
_CHUNK = 100_000  # characters whose words are strings at once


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
    trie: dict = {}  # by word; under the empty word, the phrase that ends here
    for phrase in phrases:
        if len(phrase) <= _LONGEST:
            node = trie
            for word in phrase:
                node = node.setdefault(word, {})
            node[""] = " ".join(phrase)
    counts: Counter[str] = Counter()
    for words in (words for chunk in corpus.chunks(_CHUNK) for words in chunk.sentences()):
        begun: list[dict] = []
        for word in words:
            begun = [node[word] for node in (*begun, trie) if word in node]
            for node in begun:
                if "" in node:
                    counts[node[""]] += 1
    return dict(sorted(counts.items()))
