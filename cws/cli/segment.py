"""``cws segment MODEL [FILE ...]`` writes a line of words for each line of text."""

import argparse
import logging
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from cws.atomic import command_output
from cws.corpus.files.lines import read_blocks, read_blocks_with_ends
from cws.corpus.files.streams import name_of
from cws.errors import InputError, as_command
from cws.runtime.names import MODEL_HELP, find_model
from cws.runtime.segmenter import Segmenter, load
from cws.runtime.segmenter.dictionary import MODES
from cws.runtime.segmenter.output import FORMATS, formatted
from cws.runtime.sentences import sentences
from cws.runtime.store import MAX_BYTES
from cws.text.spacing import looks_segmented

_RULES = {
    "urls": "never cut URLs and e-mail addresses",
    "numbers": "never cut numbers",
    "latin": "never cut runs of Latin letters",
    "codes": "never cut codes, dates, times and versions",
    "signs": "keep emoji and signs apart from letters, and runs of dashes, dots and tildes whole",
    "alphabets": "never cut runs of Cyrillic, Greek, Hangul and the like",
    "kana": "cut decomposed and half-width kana as their usual form, and never before a small kana",
    "thai": "cut Thai's second spellings and drawn-out words as their usual form",
}
# These flags, like the rules, go to ``load`` under the same names.
_LOAD_OPTIONS = ("dict_mode", "ignore_case", "keep", "standard", "threads", "encoding", "trust", "device")
_STRUCTURED_SUFFIX = re.compile(r"\.(csv|tsv|jsonl?|conllu|html?|xml)(\.(gz|bz2|xz))?$", re.IGNORECASE)

log = logging.getLogger("cws.segment")


def main(argv: list[str] | None = None) -> None:
    """Segment the files, or standard input, and write the lines as soon as they are done."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        model = find_model(arguments.model)
        segmenter = _load_segmenter(model, arguments)
        paths = arguments.files or ["-"]
        if arguments.column is None:
            for path in filter(_STRUCTURED_SUFFIX.search, paths):
                log.warning("%s: whole lines are segmented, markup and all; see --column, or cws convert", path)
        folder = Path(model).expanduser()
        model_files = [parent / name for parent in (folder, folder / "model") for name in MAX_BYTES]
        with command_output(arguments.output, paths, spared=[*arguments.user_dict, *model_files]) as output:
            if arguments.column is not None:
                _write_table(segmenter, paths, arguments, output)
                return
            batches: Iterator[list[str]] = (lines for path in paths for lines in read_blocks(path, arguments.encoding))
            batches = _warning_if_segmented(batches, paths[0])
            if not output.isatty():
                batches = _with_progress(batches)
            if arguments.sentences:
                batches = map(_split_into_sentences, batches)
            # Reading ahead in a pipe could hold back the answer that its writer is waiting for.
            on_disk = all(path != "-" and Path(path).is_file() for path in paths)
            for text in formatted(segmenter, batches, arguments.format, arguments.search, on_disk, arguments.terms):
                output.write(text)
                output.flush()


def _write_table(segmenter: Segmenter, paths: list[str], arguments: argparse.Namespace, output: TextIO) -> None:
    """Write a table, or JSON lines, with the words of ``--column`` in a new column."""
    from cws.corpus.new_column import add_column  # Plain text needs none of the readers of tables.

    if len(paths) > 1 or arguments.sentences or arguments.format not in ("words", "slash"):
        raise InputError("--column takes one file, --format words or slash, and no --sentences")

    def segment(texts: list[str]) -> list[str]:
        pieces = formatted(segmenter, [texts], arguments.format, arguments.search, terms=arguments.terms)
        return "".join(pieces).split("\n")[:-1]

    blocks = read_blocks_with_ends(paths[0], arguments.encoding)
    if not output.isatty():
        blocks = _with_progress(blocks)
    for text in add_column(blocks, name_of(paths[0]), arguments.column, segment):
        output.write(text)
        output.flush()


def _load_segmenter(model: str | os.PathLike[str], arguments: argparse.Namespace) -> Segmenter:
    """Open the model with the options and the user's words that the arguments give."""
    segmenter = load(model, **{name: getattr(arguments, name) for name in (*_RULES, *_LOAD_OPTIONS)})
    for path in arguments.user_dict:
        segmenter.decoder.add_words(path, arguments.encoding)
    segmenter.decoder.add_words(arguments.add_word, name="--add-word")
    return segmenter


def _warning_if_segmented(batches: Iterator[list[str]], path: str) -> Iterator[list[str]]:
    """Pass the batches on, with a warning if the first has spaces between its words, as a gold file has."""
    for number, lines in enumerate(batches):
        if number == 0 and looks_segmented(lines):
            log.warning(
                "%s: the text looks segmented already, and its spaces stay cuts; to score a model, use cws evaluate",
                "<stdin>" if path == "-" else path,
            )
        yield lines


def _split_into_sentences(lines: list[str]) -> list[str]:
    """Return the sentences of all the lines. A blank line gives one empty sentence."""
    return [sentence.strip() for line in lines for sentence in sentences(line) or [""]]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("cws segment", description="Segment text: a line in, a line of words out.")
    parser.add_argument("model", help=MODEL_HELP)
    parser.add_argument("files", nargs="*", metavar="FILE", help="plain or compressed text; by default stdin")
    parser.add_argument("-o", "--output", metavar="FILE", help="written whole or not at all; by default stdout")
    parser.add_argument(
        "--format",
        choices=FORMATS,
        default="words",
        help="jsonl adds offsets and confidence; slash is word/POS; columns is a character and its tag a line",
    )
    parser.add_argument(
        "--column", metavar="NAME", help="in CSV, TSV or JSON lines, add this column's words as NAME_words"
    )
    parser.add_argument("--sentences", action="store_true", help="split lines into sentences, and write one a line")
    for_index = parser.add_mutually_exclusive_group()
    for_index.add_argument("--search", action="store_true", help="also write the known words inside each word")
    for_index.add_argument("--terms", action="store_true", help="write the terms that a search index should hold")
    own_words = parser.add_argument_group("your own words", "The first three may be given many times.")
    for flag, value, purpose in (
        ("--user-dict", "FILE", "words to keep whole, one a line; in jieba's format, a count of 0 breaks a word"),
        ("--add-word", "WORD", "a word to keep whole"),
        ("--keep", "REGEX", "make each match a word"),
    ):
        own_words.add_argument(flag, action="append", default=[], metavar=value, help=purpose)
    own_words.add_argument(
        "--dict-mode", choices=MODES, default="force", help="prefer lets an entry give way where it straddles words"
    )
    own_words.add_argument("--ignore-case", action="store_true", help="match entries in any letter case")
    parser.add_argument("--standard", help="which of the model's standards to segment in")
    parser.add_argument("--encoding", help="of the input and the dictionary; by default detected. Output is UTF-8")
    parser.add_argument("--threads", type=int, metavar="N", help="by default the cores, up to four")
    parser.add_argument(
        "--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import"
    )
    parser.add_argument("--device", help="for a neural model, such as cuda; by default cpu")
    rules = parser.add_argument_group("rules", "By default each is as the model has it.")
    for rule, purpose in _RULES.items():
        rules.add_argument(f"--{rule}", action=argparse.BooleanOptionalAction, help=purpose)
    return parser


def _with_progress(batches: Iterator[list[str]]) -> Iterator[list[str]]:
    """Pass the batches on, and count their lines on a terminal once the work has lasted two seconds."""
    if not sys.stderr.isatty():
        yield from batches
        return
    from tqdm import tqdm

    with tqdm(unit=" lines", unit_scale=True, delay=2, leave=False) as bar:
        for lines in batches:
            yield lines
            if len(lines) > 1:  # Lines that are typed one at a time draw no bar.
                bar.update(len(lines))


if __name__ == "__main__":
    main()
