"""The facts about a file that ``cws inspect`` shows."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.partial import format_partial
from cws.corpus.formats.textfile import CORPUS, PARTIAL, RAW, WORD_LIST, Column, TextFile
from cws.corpus.formats.wordlist import parse_list
from cws.corpus.plausible import doubt
from cws.corpus.punctuation import split_sentences
from cws.corpus.read import parse_corpus, partial_chunks, raw_chunks
from cws.text.codes import OPEN

Facts = dict[str, Any]

KINDS = {"corpus": CORPUS, "raw": RAW, "partial": PARTIAL, "lexicon": WORD_LIST}
_LONGEST = 8  # longer words are counted together
_PASSAGE_CHARS = 10  # a shorter one can be shared by chance
_SHOWN_CHARS = 120


def inspect_file(
    path: str, other: str | None, kind: str, format: str, column: Column, encoding: str | None, examples: int
) -> Facts:
    """Read a file as training would for that ``kind`` of use, and compare it with the corpus or text in ``other``."""
    source = TextFile.open(path, encoding, KINDS[kind])
    theirs, their_format = (
        (None, "") if other is None else parse_corpus(TextFile.open(other, encoding, CORPUS), "auto", column)
    )
    if kind == "lexicon":
        entries, described = parse_list(source, format, column)
        words = [word for word, _, _, _ in entries]
        facts = {"entries": len(words), "with_counts": sum(count is not None for _, count, _, _ in entries)}
        facts |= _of_words(words, [tag for _, _, tag, _ in entries if tag])
        shown = [
            (line, " ".join(str(each) for each in fields if each is not None)) for *fields, line in entries[:examples]
        ]
        overlap = _unknown(theirs.words(), words, "other_words_not_listed") if theirs else {}
    else:
        chunks: Iterable[Corpus]
        if kind == "corpus":
            corpus, described = parse_corpus(source, format, column)
            chunks = [corpus]
        else:
            chunks, described = (raw_chunks if kind == "raw" else partial_chunks)(source, format, column)
        facts, shown, overlap = _of_text(chunks, kind, examples, theirs)
    found: Facts = {
        "file": source.name,
        "kind": kind,
        "encoding": next(iter(source.codecs), "ascii"),
        "format": described,
    }
    found |= facts | {"examples": [{"line": line, "text": text} for line, text in shown]}
    return found | ({"overlap": {"other": theirs.path, "other_format": their_format} | overlap} if theirs else {})


def as_text(facts: Facts) -> str:
    return "\n".join(f"{name:<24}{_printable(value)}".rstrip() for name, value in _rows(facts))


def _rows(facts: Facts) -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        if name == "examples":
            yield from [("", "")] * bool(value)
            yield from ((f"line {each['line']}", each["text"]) for each in value)
        elif name == "overlap":
            yield from [("", ""), ("overlap with", value["other"])]
            yield from _rows({key: each for key, each in value.items() if key != "other"})
        elif name in ("word_lengths", "tags"):
            total, more = sum(value.values()), f"  and {len(value) - 10:,} more" * (len(value) > 10)
            yield (
                name.replace("_", " "),
                "  ".join(f"{key}: {value[key] / total:.1%}" for key in list(value)[:10]) + more,
            )
        elif isinstance(value, dict):
            yield (
                name.replace("_", " "),
                f"{value['count']:,} of {value['of']:,} ({value['count'] / max(value['of'], 1):.1%})",
            )
        elif isinstance(value, list):
            yield name.replace("_", " "), ", ".join(map(str, value))
        else:
            yield (
                name.replace("_", " "),
                f"{value:.2f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else value,
            )


def _of_text(
    chunks: Iterable[Corpus], kind: str, examples: int, theirs: Corpus | None
) -> tuple[Facts, list[tuple[int, str]], Facts]:
    counts: Counter[str] = Counter(sentences=0, characters=0)
    facts: Facts = {}
    shown: list[tuple[int, str]] = []
    overlap = _Overlap(theirs) if theirs else None
    for chunk in chunks:
        counts.update(sentences=len(chunk), characters=len(chunk.chars))
        facts["longest_sentence"] = max(facts.get("longest_sentence", 0), int(chunk.lengths.max()))
        shown += _examples(chunk.select(np.arange(min(examples - len(shown), len(chunk)))), kind)
        if kind == "partial":
            counts.update(labelled=int((chunk.cuts != OPEN).sum()) - len(chunk))
        if overlap:
            overlap.add(chunk)
        if kind == "corpus":
            words = chunk.words()
            facts |= {"repeated_sentences": len(chunk) - len(set(chunk.texts())), "words": len(words)}
            facts |= _of_words(words, _tags(chunk))
            if problem := doubt(chunk):
                facts["refused_for_training"] = f"{problem}; to see it so, add --as raw or --as lexicon"
    if kind == "partial":
        facts["labelled_gaps"] = {"count": counts.pop("labelled", 0), "of": counts["characters"] - counts["sentences"]}
    shared = overlap.facts(counts["sentences"], counts["characters"]) if overlap else {}
    if theirs and kind == "corpus" and not (doubt(theirs) or "refused_for_training" in facts):
        shared |= _unknown(words, theirs.words(), "words_not_in_other")
    return dict(counts) | facts, shown, shared


def _of_words(words: list[str], tags: list[str]) -> Facts:
    lengths = Counter(min(len(word), _LONGEST) for word in words)
    facts = {
        "different_words": len(set(words)),
        "mean_word_length": sum(map(len, words)) / max(len(words), 1),
        "word_lengths": {f"{length}{'+' * (length == _LONGEST)}": lengths[length] for length in sorted(lengths)},
    }
    return facts | ({"tags": dict(Counter(tags).most_common())} if tags else {})


def _tags(corpus: Corpus) -> list[str]:
    numbers = [] if corpus.labels is None else corpus.labels[corpus.word_offsets()[:-1]].tolist()
    return [corpus.label_names[number] for number in numbers]


def _examples(corpus: Corpus, kind: str) -> list[tuple[int, str]]:
    if not len(corpus) or corpus.lines is None:
        return []
    if kind == "partial":
        texts = format_partial(corpus)
    else:
        tags = iter(_tags(corpus))
        texts = [
            " ".join(f"{word}/{tag}" if (tag := next(tags, "")) else word for word in each)
            for each in corpus.sentences()
        ]
    short = [text[:_SHOWN_CHARS] + "..." * (len(text) > _SHOWN_CHARS) for text in texts]
    return list(zip(corpus.lines.tolist(), short, strict=True))


def _unknown(words: list[str], known: list[str], name: str) -> Facts:
    listed = set(known)
    return {name: {"count": sum(word not in listed for word in words), "of": len(words)}}


class _Overlap:
    """What a file shares with another, whatever the spacing and the width of characters."""

    def __init__(self, other: Corpus) -> None:
        self.theirs = _keys(other)
        self.sentences, self.passages = set(self.theirs), set(_keys(_passages(other)))
        self.met: set[str] = set()
        self.lines: list[int] = []
        self.chars = 0

    def add(self, chunk: Corpus) -> None:
        keys = _keys(chunk)
        lines = range(len(chunk)) if chunk.lines is None else chunk.lines.tolist()
        self.lines += [line for line, key in zip(lines, keys, strict=True) if key in self.sentences]
        self.met |= self.sentences.intersection(keys)
        passages = _passages(chunk)
        shared = [len(key) >= _PASSAGE_CHARS and key in self.passages for key in _keys(passages)]
        whole = np.repeat([key in self.sentences for key in keys], chunk.lengths)
        self.chars += int((np.repeat(shared, passages.lengths) | whole).sum())

    def facts(self, sentences: int, chars: int) -> Facts:
        return {
            "sentences_in_other": {"count": len(self.lines), "of": sentences},
            "first_on_lines": self.lines[:10],
            "characters_in_other": {"count": self.chars, "of": chars},
            "other_sentences_here": {"count": sum(key in self.met for key in self.theirs), "of": len(self.theirs)},
        }


def _passages(corpus: Corpus) -> Corpus:
    """One file may have a paragraph on a line where the other has a sentence."""
    return split_sentences(corpus.unlabelled())


def _keys(corpus: Corpus) -> list[str]:
    return [unicodedata.normalize("NFKC", text) for text in corpus.texts()]


def _printable(text: str) -> str:
    return "".join(char if unicodedata.category(char) not in ("Cc", "Cs") else repr(char)[1:-1] for char in text)
