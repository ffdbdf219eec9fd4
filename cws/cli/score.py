"""Score a segmentation against the gold one, as SIGHAN's scorer does, or compare two."""

import argparse
import json
import logging
from typing import Any

from cws.corpus.corpus import Corpus
from cws.corpus.formats.detect import FORMATS
from cws.corpus.formats.textfile import CORPUS, WORD_LIST, TextFile
from cws.corpus.formats.wordlist import parse_list
from cws.corpus.read import check_words, parse_corpus
from cws.errors import InputError, as_command
from cws.evaluation.counts import CORRECT, GOLD, PREDICTED, count_by_sentence, scores
from cws.evaluation.significance import paired_bootstrap, z_test

log = logging.getLogger("cws.score")

_ALWAYS_IN_JSON = ("precision", "recall", "f1", "oov_rate", "oov_recall", "iv_recall")
_FEW_SENTENCES = 30


def main(argv: list[str] | None = None) -> None:
    with as_command():
        arguments = _parser().parse_args(argv)
        paths = [arguments.predicted] if arguments.against is None else [arguments.predicted, arguments.against]
        if [arguments.gold, arguments.words, *paths].count("-") > 1:
            raise InputError('only one file can be "-", standard input; name the others')
        gold, outputs, vocabulary, formats = _read(arguments, paths)
        counts = [count_by_sentence(gold, output, vocabulary) for output in outputs]
        check_words(gold)
        for name, described in formats.items():
            log.info("%s: read as %s", name, described)
        totals = [each.sum(axis=0) for each in counts]
        results = [scores(total) for total in totals]
        comparison: dict[str, Any] = {}
        if arguments.against is not None:
            if len(gold) < _FEW_SENTENCES:
                log.warning("%s: under %d sentences are too few to trust either test", gold.path, _FEW_SENTENCES)
            comparison["f1_difference"] = results[0]["f1"] - results[1]["f1"]
            comparison["z_test"] = z_test(counts[0], counts[1])
            comparison["bootstrap"] = paired_bootstrap(counts[0], counts[1])
        if arguments.json:
            first, *other = (dict.fromkeys(_ALWAYS_IN_JSON) | result for result in results)
            print(json.dumps(first | ({"against": other[0]} if other else {}) | comparison))
            return
        if comparison:
            _print_row("", ["PREDICTED", "OTHER"])
        for name, place in (("gold", GOLD), ("predicted", PREDICTED), ("correct", CORRECT)):
            _print_row(name, [str(total[place]) for total in totals])
        for name in dict.fromkeys(name for result in results for name in result):
            _print_row(name, [f"{result[name]:.3f}" if name in result else "-" for result in results])
        if comparison:
            print(f"\nF1 difference {comparison['f1_difference']:+.4f}")
            print("z-test: z = {z:.2f}, p = {p:.2g}".format(**comparison["z_test"]))
            print("paired bootstrap: 95% from {low:+.4f} to {high:+.4f}, p = {p:.2g}".format(**comparison["bootstrap"]))


def _read(
    arguments: argparse.Namespace, paths: list[str]
) -> tuple[Corpus, list[Corpus], set[str] | None, dict[str, str]]:
    """The gold, the outputs, the known words, and the format of each file that is not plain."""
    formats, corpora, vocabulary = {}, [], None
    for index, path in enumerate([arguments.gold, *paths]):
        format, column = (_own(setting, index) for setting in (arguments.format, arguments.column))
        source = TextFile.open(path, arguments.encoding, CORPUS)
        corpus, formats[source.name] = parse_corpus(source, format or "auto", column)
        corpora.append(corpus)
    if arguments.words is not None:
        source = TextFile.open(arguments.words, arguments.encoding, WORD_LIST)
        entries, formats[source.name] = parse_list(source, "auto", None)
        if not (vocabulary := {word for word, _, _, _ in entries}):
            raise InputError(f"{arguments.words}: the word list is empty; give the training words, one a line")
    unusual = {name: format for name, format in formats.items() if format not in ("words", "text")}
    return corpora[0], corpora[1:], vocabulary, unusual


def _own(setting: str | None, index: int) -> str | None:
    """The gold's part of a setting, for file 0, or else the outputs'."""
    gold, _, outputs = (setting or "").partition(",")
    return (outputs if index and outputs else gold) or None


def _print_row(name: str, cells: list[str]) -> None:
    print(f"{name:<16}" + "".join(f"{cell:>10}" for cell in cells))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cws score", description=__doc__)
    parser.add_argument("gold", metavar="GOLD", help="the correct segmentation, or BIO entities")
    parser.add_argument("predicted", metavar="PREDICTED", help="a system's output for the same sentences; - for stdin")
    parser.add_argument("--words", metavar="LIST", help="the training words, one a line, for the OOV scores")
    parser.add_argument("--json", action="store_true", help="print one JSON object of unrounded fractions")
    parser.add_argument("--against", metavar="OTHER", help="a second output: test whether the two differ in F1")
    parser.add_argument("--encoding", help="such as gb18030 or big5 (default: detected for each file)")
    parser.add_argument(
        "--column",
        help="in a table or JSON, the name or number of the words; or the gold's and the output's, as in a,b",
    )
    parser.add_argument(
        "--format",
        default="auto",
        help=f"{', '.join(FORMATS)}; or the gold's and the output's, as in conllu,words (default: detected)",
    )
    return parser


if __name__ == "__main__":
    main()
