"""CoNLL-U treebanks, and the older CoNLL-X: the form and part of speech of each word."""

import re
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.tokens import Tokens, quoted, set_labels
from cws.errors import InputError

WORD_ID = re.compile(r"[0-9]{1,9}(?:([-.])([0-9]{1,9}))?")


def split_row(row: str) -> list[str]:
    """A row's columns. An editor may have turned the tabs into spaces."""
    return row.strip().split("\t") if "\t" in row.strip() else row.split()


def parse_conllu(text: str, path: str) -> Corpus:
    """Read a whole file. Labels are the UPOS column, or XPOS where that is fuller."""
    forms: list[str] = []
    universal: list[str] = []
    specific: list[str] = []
    starts: dict[int, int] = {}  # a sentence's first form -> its line
    ranges: list[tuple[int, int, str, int]] = []
    width = previous = 0
    for line, row in enumerate(text.split("\n"), 1):
        fields = split_row(row)
        if not fields:
            previous = 0
            continue
        if fields[0].startswith("#"):
            continue
        width = width or min(max(len(fields), 4), 10)
        if len(fields) < width:
            raise InputError(
                f"{path}:{line}: {quoted(row)} has {len(fields)} of {width} columns; write _ in empty ones"
            )
        if fields[0] != str(previous + 1):
            match = WORD_ID.fullmatch(fields[0].strip())
            if match and match[1] == "-":
                ranges.append((len(forms), int(match[2]) - int(match[0].partition("-")[0]) + 1, fields[1], line))
            if match and match[1]:
                continue
            if not match or int(match[0]) not in (1, previous + 1):
                raise InputError(
                    f"{path}:{line}: {quoted(fields[0])} is not the next word id, {previous + 1}; renumber"
                )
            previous = int(match[0]) - 1
        if not fields[1]:
            raise InputError(f"{path}:{line}: the form is empty; write the word in the second column")
        if previous == 0:
            starts[len(forms)] = line
        previous += 1
        forms.append(fields[1])
        universal.append(fields[3])
        specific.append(fields[4] if len(fields) > 4 else "_")
    for first, size, surface, line in ranges:
        if size < 1 or first + size > len(forms) or any(first + step in starts for step in range(1, size)):
            raise InputError(f"{path}:{line}: the range does not match the words after it; correct its ids")
        if "".join(forms[first : first + size]) != surface:  # a contraction: only its surface is in the text
            forms[first : first + size] = [surface] + [""] * (size - 1)

    tokens = Tokens.split("\n".join(forms) + "\n", path, first_line=0)
    owners = tokens.lines  # the form that each token is, or is a part of
    sentences = np.searchsorted(list(starts), owners, side="right") - 1
    tokens = replace(tokens, lines=np.array(list(starts.values()), np.int64)[sentences])
    corpus = tokens.to_corpus(tokens.firsts())
    tags = min(universal, specific, key=lambda column: column.count("_"))
    if tags.count("_") == len(tags):
        return corpus
    numbers = {tag: number for number, tag in enumerate(set(tags))}
    names = ["-".join(tag.split()) or "_" for tag in numbers]
    return set_labels(corpus, np.array([numbers[tag] for tag in tags])[owners], names, tokens.ends - tokens.starts)
