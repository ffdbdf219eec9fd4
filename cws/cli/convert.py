"""Rewrite a segmented corpus in another format, with its parts of speech.

Given a coupled model first, rewrite it in the model's other standard, and drop the sentences that the model doubts.
"""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from cws.atomic import command_output
from cws.corpus.corpus import Corpus
from cws.corpus.formats.registry import FORMATS
from cws.corpus.formats.textfile import CORPUS, TextFile
from cws.corpus.read import check_words, parse_corpus
from cws.corpus.write import KEEP_TAGS, format_corpus, header
from cws.errors import InputError, as_command

if TYPE_CHECKING:
    from cws.runtime.conversion import Converter

log = logging.getLogger("cws.convert")

_SUFFIXES = {".conllu": "conllu", ".jsonl": "jsonl", ".csv": "csv", ".tsv": "tsv", ".bio": "columns"}


def main(argv: list[str] | None = None) -> None:
    """Read all the files as one corpus, convert it, and write it."""
    with as_command():
        parser = _parser()
        arguments = parser.parse_intermixed_args(argv)
        if not arguments.paths and not arguments.to:
            parser.error("give a file, a model, or --to for standard input")
        if not 0 <= arguments.threshold <= 1:
            raise InputError(f"--threshold {arguments.threshold}: give a probability, from 0 to 1")
        paths = arguments.paths
        converter = None
        if paths and _is_model(paths[0], arguments.to):
            converter = _load_converter(paths[0], arguments.standard)
            paths = paths[1:]
        paths = paths or ["-"]
        parsed = [
            parse_corpus(TextFile.open(path, arguments.encoding, CORPUS), arguments.format, arguments.column)
            for path in paths
        ]
        inputs = [corpus for corpus, _ in parsed]

        corpus = Corpus.concatenate(inputs)
        if converter is None:
            format = arguments.to or _format_by_suffix(arguments.output)
        else:
            format = arguments.to or "words"
            corpus = _in_other_standard(converter, corpus, arguments.threshold)
        lines = header(corpus, format) + format_corpus(corpus, format)
        with command_output(arguments.output, paths) as output:
            output.writelines(line + "\n" for line in lines)

        for original, described in parsed:
            check_words(original)
            if converter is None or described != "words":
                log.info("%s: read as %s", original.path, described)
        if converter is None:
            _warn_of_lost_tags(inputs, corpus, format)
        else:
            total = sum(map(len, inputs))
            message = "kept %d of %d sentences; dropped %d at threshold %g"
            log.info(message, len(corpus), total, total - len(corpus), arguments.threshold)


def _is_model(path: str, format: str | None) -> bool:
    """Return whether the first argument is a model: a folder or, with no ``--to``, a name that is not a file's."""
    expanded = Path(path).expanduser()
    return path != "-" and (expanded.is_dir() or (format is None and not expanded.exists()))


def _format_by_suffix(path: str) -> str:
    """Return the format that an output's name calls for. The last suffix may be one of compression."""
    for suffix in reversed(Path(path.lower()).suffixes[-2:]):
        if suffix in _SUFFIXES:
            return _SUFFIXES[suffix]
    return "words"


def _warn_of_lost_tags(inputs: list[Corpus], written: Corpus, format: str) -> None:
    if not any(corpus.label_names for corpus in inputs):
        return
    if not written.label_names:
        log.warning("the tags were left out, as not every file has them")
    elif format not in KEEP_TAGS:
        log.warning("the tags were left out, as the %s format has no place for them", format)


def _load_converter(path: str, standard: str) -> "Converter":
    """Open a coupled model, to convert text into one of its standards."""
    # These are imported here because a change of format alone needs no compiled code.
    from cws.runtime.conversion import Converter
    from cws.runtime.models.base import ChainModel
    from cws.runtime.segmenter import read_model

    model, rules = read_model(path)
    if not isinstance(model, ChainModel) or len(model.scheme.standards) != 2:
        raise InputError(f"{path}: the model knows one standard at a time; give one trained with method=coupled")
    return Converter(model.in_standard(standard), rules)


def _in_other_standard(converter: "Converter", corpus: Corpus, threshold: float) -> Corpus:
    """Convert the sentences, and keep those in which the model's confidence reaches the threshold."""
    from cws.runtime.models.base import CHUNK

    parts = []
    with tqdm(total=len(corpus), unit=" sentences", delay=2, disable=None, leave=False) as progress:
        for chunk in corpus.chunks(CHUNK):
            converted, confidence = converter(chunk)
            parts.append(converted.select((confidence >= threshold).nonzero()[0]))
            progress.update(len(chunk))
    return Corpus.concatenate(parts)


def _parser() -> argparse.ArgumentParser:
    usage = "%(prog)s [MODEL] [FILE ...] [--to FORMAT] [-o FILE] [options]"
    parser = argparse.ArgumentParser(prog="cws convert", usage=usage, description=__doc__)
    add = parser.add_argument
    add("paths", metavar="[MODEL] FILE", nargs="*", help="a model of method=coupled; segmented text (default: stdin)")
    add("-o", "--output", default="-", metavar="FILE", help="the file to write (default: stdout)")
    add("--to", choices=FORMATS, metavar="FORMAT", help="of the output (default: by its suffix, or else words)")
    add("--format", default="auto", help=f"of the input: {', '.join(FORMATS)} (default: detected)")
    add("--column", help="in a table or JSON, the name or number of the words (default: detected)")
    add("--encoding", help="such as gb18030 or big5 (default: detected for each file)")
    add = parser.add_argument_group("with a model").add_argument
    add("--standard", default="target", help="the one to write, target (default) or source; the input is in the other")
    add(
        "--threshold",
        type=float,
        default=0.8,
        metavar="P",
        help="drop a sentence in which a character's new tag has a lower probability (default: 0.8; 0 keeps all)",
    )
    return parser


if __name__ == "__main__":
    main()
