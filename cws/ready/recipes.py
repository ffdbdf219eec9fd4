"""A method for each language: its word lists, and one CRF on its corpus and on excerpts that hold everyday text."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Any

from cws.data import Corpus, Part
from cws.features.lexicon import Lexicon
from cws.job import Run
from cws.models import Model, with_cascade
from cws.ready.everyday import Excerpts
from cws.ready.wordlists import read_cedict, read_counts, read_unidic
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

INIT = LABELS = False

_NEW_COUNT = 20  # of a word that CC-CEDICT has and the list with counts lacks
_RAREST, _COST_SCALE = 14000, 1500  # a word of UniDic's has a count of 1 at this cost, and e times that for each step


def chinese(run: Run, cedict: str, **keys: Any) -> Model:
    """``data.lexicon`` with CC-CEDICT's words added. The short ones on which the corpus is silent are taught."""
    alphabet, (listed, tagged) = run.data.alphabet, run.data.listed_words
    counts: Counter[str] = Counter()
    tags: dict[str, str] = {}
    by_count = sorted(listed, key=listed.__getitem__)  # of words that fold alike, the commonest gives the tag
    for word, folded in zip(by_count, _folded(by_count, alphabet), strict=True):
        counts[folded] += listed[word]
        tags[folded] = tagged.get(word, "")
    entries = [pair for pair in read_cedict(cedict) if not pair[1].isascii()]
    entries += [(old.lower(), new.lower()) for old, new in entries if new != new.lower()]  # t恤 for T恤
    traditional, simplified = (_folded(forms, alphabet) for forms in zip(*entries, strict=True))
    new = {word for word in simplified if word not in counts}
    for other, word in zip(traditional, simplified, strict=True):
        for form in (word, other):  # they differ where the table of characters falls short
            counts.setdefault(form, counts.get(word, _NEW_COUNT))
            tags.setdefault(form, tags.get(word, "new"))
    sentences = [line.split() for line in _folded(map(" ".join, run.data.train.sentences()), alphabet)]
    seen = {*chain.from_iterable(sentences), *("".join(pair) for words in sentences for pair in pairwise(words))}
    taught = [
        word
        for word in dict.fromkeys(simplified)
        if word not in seen
        and word.isalnum()
        and (len(word) == 2 or (len(word) == 3 and word in new) or word.lower() != word.upper())
    ]
    return _learn(run, [Lexicon.of(counts, alphabet, tags=tags)], taught, **keys)


def japanese(run: Run, unidic: str, **keys: Any) -> Model:
    """UniDic as a lexicon. Each spelling has the part of speech of its cheapest entry, and a count from that cost."""
    cheapest: dict[str, tuple[int, str]] = {}
    for word, tag, cost in read_unidic(unidic):
        if word not in cheapest or cost < cheapest[word][0]:
            cheapest[word] = cost, tag
    counts: dict[str, Any] = {word: math.exp((_RAREST - cost) / _COST_SCALE) for word, (cost, _) in cheapest.items()}
    tags = {word: tag for word, (_, tag) in cheapest.items()}
    return _learn(run, [Lexicon.of(counts, run.data.alphabet, tags=tags)], [], **keys)


def thai(run: Run, counts: str, words: str, **keys: Any) -> Model:
    """Two lexicons: a corpus's short words with their counts, and a dictionary, which has the compounds."""
    alphabet = run.data.alphabet
    lexicons = [Lexicon.of(read_counts(counts), alphabet), Lexicon.of(read_counts(words), alphabet, "d")]
    return _learn(run, lexicons, [], **keys)


def _learn(
    run: Run, lexicons: Sequence[Lexicon], taught: Sequence[str], templates: list[str], everyday: int, prune: float
) -> Model:
    """A ``data.dev`` of the corpus's own is learnt too, once it has scored and calibrated a model without it."""
    data = run.data
    excerpts, everyday = Excerpts(data.train, data.seed), min(everyday, len(data.train))
    added = Corpus.from_words(
        [*excerpts.everyday(everyday), *excerpts.dated(everyday // 10), *excerpts.holding(taught)]
    )
    options: dict[str, Any] = {
        "features": {"lexicon_templates": []},  # which leaves ``data.lexicon`` out
        "sources": lexicons,
        "templates": [*data.features["lexicon_templates"], *templates],
    }
    first = run.fit("ready", [Part(data.train), Part(added)], **options).pruned(prune)
    if not data.has("dev"):
        return with_cascade(first, data.train)
    run.dev_model, whole = first, Corpus.concatenate([data.train, data.dev])
    final = run.fit("retrain", [Part(whole), Part(added)], **options).pruned(prune)
    final.temperature = first.temperature
    return with_cascade(final, data.train)


def _folded(lines: Iterable[str], alphabet: Alphabet) -> list[str]:
    return to_text(alphabet.fold.take(to_codes("".join(line + "\n" for line in lines)))).split("\n")[:-1]
