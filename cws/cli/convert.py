"""Rewrite a segmented corpus in another format, with its parts of speech.

Given a coupled model first, rewrite it in the model's other standard, and drop the sentences that the model doubts.
"""

import argparse
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tqdm import tqdm

from cws.atomic import command_output
from cws.corpus.corpus import Corpus
from cws.corpus.formats.detect import FORMATS
from cws.corpus.formats.textfile import CORPUS, TextFile
from cws.corpus.read import check_words, parse_corpus
from cws.corpus.write import KEEP_TAGS, format_corpus, header
from cws.errors import InputError, as_command

log = logging.getLogger("cws.convert")

_SUFFIXES = {".conllu": "conllu", ".jsonl": "jsonl", ".csv": "csv", ".tsv": "tsv", ".bio": "columns"}


def main(argv: list[str] | None = None) -> None:
    with as_command():
        parser = _parser()
        arguments = parser.parse_intermixed_args(argv)
        if not arguments.paths and not arguments.to:
            parser.error("give a file, a model, or --to for standard input")
        if not 0 <= arguments.threshold <= 1:
            raise InputError(f"--threshold {arguments.threshold}: give a probability, from 0 to 1")
        files, restandardise = arguments.paths, None
        if files and _is_model(files[0], arguments.to):
            files, restandardise = files[1:], _converter(files[0], arguments.standard, arguments.threshold)
        parsed = [
            parse_corpus(TextFile.open(path, arguments.encoding, CORPUS), arguments.format, arguments.column)
            for path in files or ["-"]
        ]
        corpus, format = Corpus.concatenate([each for each, _ in parsed]), arguments.to or "words"
        if restandardise:
            corpus = restandardise(corpus)
        elif not arguments.to:
            suffixes = Path(arguments.output.lower()).suffixes
            format = next((_SUFFIXES[suffix] for suffix in suffixes[::-1][:2] if suffix in _SUFFIXES), format)
        lines = header(corpus, format) + format_corpus(corpus, format)
        with command_output(arguments.output, files or ["-"]) as output:
            output.writelines(line + "\n" for line in lines)
        for each, described in parsed:
            check_words(each)
            if not restandardise or described != "words":
                log.info("%s: read as %s", each.path, described)
        if restandardise:
            total, message = sum(len(each) for each, _ in parsed), "kept %d of %d sentences; dropped %d at threshold %g"
            log.info(message, len(corpus), total, total - len(corpus), arguments.threshold)
        elif any(each.label_names for each, _ in parsed) and not (corpus.label_names and format in KEEP_TAGS):
            cause = f"the {format} format has no place for them" if corpus.label_names else "not every file has them"
            log.warning("the tags were left out, as %s", cause)


def _is_model(path: str, format: str | None) -> bool:
    """A folder is a model, and with no format to write, so is any name that is not a file's."""
    place = Path(path).expanduser()
    return path != "-" and (place.is_dir() or (format is None and not place.exists()))


def _converter(path: str, standard: str, threshold: float) -> Callable[[Corpus], Corpus]:
    from cws.runtime.conversion import Converter  # a change of format alone needs no compiled code
    from cws.runtime.models.base import CHUNK, ChainModel
    from cws.runtime.segmenter import read_model

    model, rules = read_model(path)
    if not isinstance(model, ChainModel) or len(model.scheme.standards) != 2:
        raise InputError(f"{path}: the model knows one standard; give one trained with method=coupled")
    return partial(_sure_sentences, Converter(model.in_standard(standard), rules), CHUNK, threshold)


def _sure_sentences(convert: Callable, chunk_chars: int, threshold: float, corpus: Corpus) -> Corpus:
    parts = []
    with tqdm(total=len(corpus), unit=" sentences", delay=2, disable=None, leave=False) as progress:
        for chunk in corpus.chunks(chunk_chars):
            converted, confidence = convert(chunk)
            parts.append(converted.select((confidence >= threshold).nonzero()[0]))
            progress.update(len(chunk))
    return Corpus.concatenate(parts)


def _parser() -> argparse.ArgumentParser:
    usage = "%(prog)s [MODEL] [FILE ...] [--to FORMAT] [-o FILE] [options]"
    parser = argparse.ArgumentParser(prog="cws convert", usage=usage, description=__doc__)
    add = parser.add_argument
    add("paths", metavar="[MODEL] FILE", nargs="*", help="a model of method=coupled; segmented text (default: stdin)")
    add("-o", "--output", default="-", metavar="FILE", help="default: stdout")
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
