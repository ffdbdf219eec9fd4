"""Gather the facts about a file that ``cws inspect`` shows."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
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

Facts = dict[str, Any]  # the JSON object that the command prints, or a part of it

KINDS = {"corpus": CORPUS, "raw": RAW, "partial": PARTIAL, "lexicon": WORD_LIST}

_LONG_WORD_CHARS = 8  # Words of this length and over are counted together.
_MIN_PASSAGE_CHARS = 10  # Two files can share a shorter passage by chance.
_SHOWN_CHARS = 120  # of each example
_SHOWN_ITEMS = 10  # of a list of tags or line numbers


@dataclass
class _Findings:
    """What was found in a file: its own facts, its first items by line number, and what it shares with another."""

    facts: Facts = field(default_factory=dict)
    examples: list[tuple[int, str]] = field(default_factory=list)
    overlap: Facts = field(default_factory=dict)


def inspect_file(
    path: str, other: str | None, kind: str, format: str, column: Column, encoding: str | None, examples: int
) -> Facts:
    """Read a file as training would, and return the facts about it.

    Args:
        path: The file.
        other: A corpus or raw text to compare it with, if any.
        kind: What the file is for, as one of ``KINDS``.
        format: The file's format, or ``"auto"``.
        column: The column of a table or the field of JSON that holds the text, or None to detect it.
        encoding: The name of a codec, or None to detect it.
        examples: How many sentences or entries to quote.
    """
    file = TextFile.open(path, encoding, KINDS[kind])
    other_corpus = None
    other_format = ""
    if other is not None:
        other_corpus, other_format = parse_corpus(TextFile.open(other, encoding, CORPUS), "auto", column)

    if kind == "lexicon":
        findings, described = _inspect_word_list(file, format, column, examples, other_corpus)
    elif kind == "corpus":
        corpus, described = parse_corpus(file, format, column)
        findings = _inspect_corpus(corpus, examples, other_corpus)
    else:
        read_chunks = raw_chunks if kind == "raw" else partial_chunks
        chunks, described = read_chunks(file, format, column)
        findings = _inspect_text(chunks, examples, other_corpus, is_partial=kind == "partial")

    facts: Facts = {"file": file.name, "kind": kind, "encoding": next(iter(file.codecs), "ascii"), "format": described}
    facts |= findings.facts
    facts["examples"] = [{"line": line, "text": text} for line, text in findings.examples]
    if other_corpus is not None:
        facts["overlap"] = {"other": other_corpus.path, "other_format": other_format} | findings.overlap
    return facts


def as_text(facts: Facts) -> str:
    """Return the facts in two columns, for a terminal."""
    return "\n".join(f"{name:<24}{_printable(value)}".rstrip() for name, value in _rows(facts))


def _inspect_word_list(
    file: TextFile, format: str, column: Column, examples: int, other: Corpus | None
) -> tuple[_Findings, str]:
    """Return the findings on a word list, and a description of its format."""
    entries, described = parse_list(file, format, column)
    words = [word for word, _, _, _ in entries]
    findings = _Findings()
    findings.facts = {"entries": len(words), "with_counts": sum(count is not None for _, count, _, _ in entries)}
    findings.facts |= _word_facts(words, tags=[tag for _, _, tag, _ in entries if tag])
    for *fields, line in entries[:examples]:
        findings.examples.append((line, " ".join(str(value) for value in fields if value is not None)))
    if other is not None:
        findings.overlap["other_words_not_listed"] = _share_unknown(other.words(), known=words)
    return findings, described


def _inspect_corpus(corpus: Corpus, examples: int, other: Corpus | None) -> _Findings:
    """Return the findings on segmented text, which are those on any text and those on its words."""
    findings = _inspect_text([corpus], examples, other, is_partial=False)
    words = corpus.words()
    findings.facts |= {"repeated_sentences": len(corpus) - len(set(corpus.texts())), "words": len(words)}
    findings.facts |= _word_facts(words, _word_tags(corpus))
    problem = doubt(corpus)
    if problem and problem.is_serious:
        advice = "to see it so, add --as raw or --as lexicon"
        findings.facts["refused_for_training"] = f"{problem.where}: {problem.cause}; {advice}"
        return findings
    if problem:
        findings.facts["warning"] = f"{problem.where}: {problem.cause}"
    others_problem = None if other is None else doubt(other)
    if other is not None and not (others_problem and others_problem.is_serious):
        findings.overlap["words_not_in_other"] = _share_unknown(words, known=other.words())
    return findings


def _inspect_text(chunks: Iterable[Corpus], examples: int, other: Corpus | None, is_partial: bool) -> _Findings:
    """Return the findings on the sentences of a file, reading one chunk at a time."""
    findings = _Findings()
    overlap = None if other is None else _Overlap(other)
    sentences = 0
    chars = 0
    longest = 0
    labelled_gaps = 0
    for chunk in chunks:
        sentences += len(chunk)
        chars += len(chunk.chars)
        longest = max(longest, int(chunk.lengths.max()))
        labelled_gaps += int((chunk.cuts != OPEN).sum()) - len(chunk)  # The end of a sentence is no label.
        num_quoted = min(examples - len(findings.examples), len(chunk))
        findings.examples += _quoted_sentences(chunk.select(np.arange(num_quoted)), is_partial)
        if overlap is not None:
            overlap.add(chunk)
    findings.facts = {"sentences": sentences, "characters": chars}
    if sentences:
        findings.facts["longest_sentence"] = longest
    if is_partial:
        findings.facts["labelled_gaps"] = {"count": labelled_gaps, "of": chars - sentences}
    if overlap is not None:
        findings.overlap = overlap.facts(sentences, chars)
    return findings


def _word_facts(words: list[str], tags: list[str]) -> Facts:
    """Return the variety and the lengths of the words, and how often each tag occurs."""
    lengths = Counter(min(len(word), _LONG_WORD_CHARS) for word in words)
    facts: Facts = {
        "different_words": len(set(words)),
        "mean_word_length": sum(map(len, words)) / max(len(words), 1),
        "word_lengths": {
            f"{length}+" if length == _LONG_WORD_CHARS else str(length): lengths[length] for length in sorted(lengths)
        },
    }
    if tags:
        facts["tags"] = dict(Counter(tags).most_common())
    return facts


def _word_tags(corpus: Corpus) -> list[str]:
    """Return the name of each word's label, or an empty list if the corpus has no labels."""
    if corpus.labels is None:
        return []
    return [corpus.label_names[index] for index in corpus.labels[corpus.word_offsets()[:-1]].tolist()]


def _quoted_sentences(corpus: Corpus, is_partial: bool) -> list[tuple[int, str]]:
    """Return the line number of each sentence, with its words and tags or with its partial labels."""
    if not len(corpus) or corpus.lines is None:
        return []
    if is_partial:
        texts = format_partial(corpus)
    else:
        tags = iter(_word_tags(corpus))
        texts = []
        for words in corpus.sentences():
            tagged = [(word, next(tags, "")) for word in words]
            texts.append(" ".join(f"{word}/{tag}" if tag else word for word, tag in tagged))
    shortened = [text if len(text) <= _SHOWN_CHARS else text[:_SHOWN_CHARS] + "..." for text in texts]
    return list(zip(corpus.lines.tolist(), shortened, strict=True))


def _share_unknown(words: list[str], known: list[str]) -> Facts:
    vocabulary = set(known)
    return {"count": sum(word not in vocabulary for word in words), "of": len(words)}


class _Overlap:
    """A running tally of what a file shares with another, whatever the spacing and the width of characters.

    One file may have a paragraph on a line where the other has a sentence. So shared characters are also sought in
    passages, which are the lines split at sentence-final punctuation.
    """

    def __init__(self, other: Corpus) -> None:
        self.other_texts = _normalised_texts(other)
        self.other_sentences = set(self.other_texts)
        self.other_passages = set(_normalised_texts(split_sentences(other.unlabelled())))
        self.shared_sentences: set[str] = set()
        self.shared_lines: list[int] = []
        self.shared_chars = 0

    def add(self, chunk: Corpus) -> None:
        """Count the next chunk of the file."""
        texts = _normalised_texts(chunk)
        is_shared = [text in self.other_sentences for text in texts]
        lines = range(len(chunk)) if chunk.lines is None else chunk.lines.tolist()
        self.shared_lines += [line for line, shared in zip(lines, is_shared, strict=True) if shared]
        self.shared_sentences |= self.other_sentences.intersection(texts)
        passages = split_sentences(chunk.unlabelled())
        is_shared_passage = [
            len(text) >= _MIN_PASSAGE_CHARS and text in self.other_passages for text in _normalised_texts(passages)
        ]
        is_shared_char = np.repeat(is_shared, chunk.lengths) | np.repeat(is_shared_passage, passages.lengths)
        self.shared_chars += int(is_shared_char.sum())

    def facts(self, sentences: int, chars: int) -> Facts:
        """Return the tally, given the size of the whole file."""
        found_here = sum(text in self.shared_sentences for text in self.other_texts)
        return {
            "sentences_in_other": {"count": len(self.shared_lines), "of": sentences},
            "first_on_lines": self.shared_lines[:_SHOWN_ITEMS],
            "characters_in_other": {"count": self.shared_chars, "of": chars},
            "other_sentences_here": {"count": found_here, "of": len(self.other_texts)},
        }


def _normalised_texts(corpus: Corpus) -> list[str]:
    return [unicodedata.normalize("NFKC", text) for text in corpus.texts()]


def _rows(facts: Facts) -> Iterator[tuple[str, str]]:
    """Yield the two cells of each line. A blank line comes before the examples, and another before the overlap."""
    for name, value in facts.items():
        if name == "examples":
            if value:
                yield "", ""
            yield from ((f"line {example['line']}", example["text"]) for example in value)
        elif name == "overlap":
            yield "", ""
            yield "overlap with", value["other"]
            yield from _rows({key: fact for key, fact in value.items() if key != "other"})
        elif name in ("word_lengths", "tags"):
            yield name.replace("_", " "), _distribution_text(value)
        else:
            yield name.replace("_", " "), _value_text(value)


def _distribution_text(counts: dict[str, int]) -> str:
    total = sum(counts.values())
    parts = [f"{key}: {counts[key] / total:.1%}" for key in list(counts)[:_SHOWN_ITEMS]]
    if len(counts) > _SHOWN_ITEMS:
        parts.append(f"and {len(counts) - _SHOWN_ITEMS:,} more")
    return "  ".join(parts)


def _value_text(value: Facts | list[int] | float | str) -> str:
    if isinstance(value, dict):
        return f"{value['count']:,} of {value['of']:,} ({value['count'] / max(value['of'], 1):.1%})"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, float):
        return f"{value:.2f}"
    if isinstance(value, int):
        return f"{value:,}"
    return value


def _printable(text: str) -> str:
    """Escape control characters and lone surrogates, so that a terminal obeys none."""
    return "".join(repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)
