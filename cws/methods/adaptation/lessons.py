"""Turn entries into partial labels (Yang and Vozila, 2014) on short excerpts that hold them.

An excerpt is labelled as a user dictionary in the mode ``prefer`` would cut it. So an entry is a word there unless the
model is sure that it starts or ends inside another word. The model learns from both kinds of excerpt, and context still
decides. Only the gaps in and around an entry are labelled.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.discovery.knowledge import Knowledge
from cws.discovery.made_up import MadeUpText
from cws.discovery.spans import find_strings
from cws.methods.adaptation.entries import Entries
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.runtime.segmenter.segmenter import Segmenter
from cws.text.codes import CUT, JOIN, OPEN

_REACH = 10  # An excerpt of raw text has this many characters on either side of its entry.
_CHUNK_CHARS = 1_000_000
# Each entry gets up to the most excerpts of each kind, and fewer if they would together pass the total.
_MOST_REAL = 50
_TOTAL_REAL = 25_000
_MOST_MADE_UP = 15
_TOTAL_MADE_UP = 30_000
_MOST_TRAPS = 16
_TOTAL_TRAPS = 20_000
_CONTEXT_WORDS = 2


def real_excerpts(raw: Corpus, entries: Entries, model: Model, rules: Rules) -> Iterator[str]:
    """Yield the first few occurrences of each entry in raw text, each with its context and its spaces."""
    room = np.full(len(entries), _share(_TOTAL_REAL, _MOST_REAL, len(entries)))
    for chunk in map(rules.spelling().usual, raw.chunks(_CHUNK_CHARS)):
        starts, ends, numbers = find_strings(model.alphabet.fold[chunk.chars], chunk.offsets, list(entries))
        order = np.argsort(numbers, kind="stable")
        ranks = np.arange(len(order)) - np.searchsorted(numbers[order], numbers[order])
        chosen = order[ranks < room[numbers[order]]]
        room -= np.bincount(numbers[chosen], minlength=len(room))
        sentences = np.searchsorted(chunk.offsets, starts[chosen], "right")
        firsts = np.maximum(starts[chosen] - _REACH, chunk.offsets[sentences - 1])
        lasts = np.minimum(ends[chosen] + _REACH, chunk.offsets[sentences])
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            excerpt = Corpus(chunk.chars[first:last], np.array([0, last - first]), chunk.cuts[first:last])
            yield " ".join(excerpt.words())


def made_up_excerpts(words: Collection[str], ordinary: MadeUpText) -> Iterator[str]:
    """Yield each folded word alone, and set among ordinary words."""
    for word in words:
        yield word
        for number in range(1, _share(_TOTAL_MADE_UP, _MOST_MADE_UP, len(words))):
            yield ordinary.text(number % (_CONTEXT_WORDS + 1)) + word + ordinary.text(_CONTEXT_WORDS)


def traps(words: Collection[str], knowledge: Knowledge, ordinary: MadeUpText) -> Iterator[str]:
    """Yield excerpts in which a common word overlaps one end of each folded word, as 服务 does 和服 in 和服务."""
    by_first = defaultdict(list)
    by_last = defaultdict(list)
    for known in sorted(knowledge.trained, key=lambda known: (-knowledge.rate(known, 0), known)):
        if len(known) > 1:
            by_first[known[0]].append(known[1:])
            by_last[known[-1]].append(known[:-1])
    for_each_end = _share(_TOTAL_TRAPS, _MOST_TRAPS, len(words)) // 2
    for word in words:
        overlaps = [word + rest for rest in by_first[word[-1]][:for_each_end]]
        overlaps += [rest + word for rest in by_last[word[0]][:for_each_end]]
        for overlap in overlaps:
            yield ordinary.text(1) + overlap + ordinary.text(1)


def partial_labels(excerpts: list[str], entries: Entries, model: Model, rules: Rules) -> Corpus:
    """Label the gaps in and around every occurrence of an entry in some excerpts, and leave the others open."""
    dictionary = [[entry.typed, entry.count, None] for entry in entries.values()]
    decoded = Segmenter(model, rules, dictionary, dict_mode="prefer").decoder.decode(excerpts)
    decoded = rules.spelling(drawn_out=True).usual(decoded.with_cuts(decoded.cuts))
    starts, ends, numbers = find_strings(model.alphabet.fold[decoded.chars], decoded.offsets, list(entries))
    cuts = decoded.cuts.copy()
    # A dictionary breaks up only what the model has as one word, but the model may have cut it in another place.
    for number, entry in enumerate(entries.values()):
        if len(entry.parts) > 1:
            _cut_as_stated(cuts, starts[numbers == number], [rules.spelling().of_string(part) for part in entry.parts])
    # The gaps of a span are those after the character before it and after each of its own.
    size = len(decoded.chars) + 1
    depth = running_offsets(np.bincount(np.maximum(starts - 1, 0), minlength=size) - np.bincount(ends, minlength=size))
    unlabelled = decoded.unlabelled().cuts
    return decoded.with_cuts(np.where((depth[1:-1] > 0) & (unlabelled == OPEN), cuts, unlabelled))


def _cut_as_stated(cuts: np.ndarray, starts: np.ndarray, parts: list[str]) -> None:
    """Cut each occurrence of a string into these parts, unless it starts or ends inside another word."""
    part_ends = np.cumsum([len(part) for part in parts])
    length = part_ends[-1]
    for start in starts[(cuts[starts - 1] == CUT) & (cuts[starts + length - 1] == CUT)]:
        cuts[start : start + length] = JOIN
        cuts[start + part_ends - 1] = CUT


def _share(total: int, most: int, entries: int) -> int:
    return max(min(total // max(entries, 1), most), 2)
