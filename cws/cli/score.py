"""Score a segmentation against the gold one, as SIGHAN's scorer does, or compare two."""

import argparse
import json
import logging
from typing import Any, NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.registry import FORMATS
from cws.corpus.formats.textfile import CORPUS, WORD_LIST, TextFile
from cws.corpus.formats.wordlist import parse_list
from cws.corpus.read import check_words, parse_corpus
from cws.errors import InputError, as_command
from cws.evaluation.counts import CORRECT, GOLD, PREDICTED, count_by_sentence, scores
from cws.evaluation.doubts import warn_of_given_cuts
from cws.evaluation.significance import paired_bootstrap, z_test

log = logging.getLogger("cws.score")

_ALWAYS_IN_JSON = ("precision", "recall", "f1", "oov_rate", "oov_recall", "iv_recall")
_FEW_SENTENCES = 30


class _Inputs(NamedTuple):
    """The files to score. ``unusual_formats`` describes each file that is not plain words, by its name."""

    gold: Corpus
    outputs: list[Corpus]
    vocabulary: set[str] | None
    unusual_formats: dict[str, str]


def main(argv: list[str] | None = None) -> None:
    """Print the scores of one output, or those of two with the tests of their difference."""
    with as_command():
        arguments = _parser().parse_args(argv)
        gold, outputs, vocabulary, unusual_formats = _read(arguments)
        counts = [count_by_sentence(gold, output, vocabulary) for output in outputs]
        check_words(gold)
        for output in outputs:
            warn_of_given_cuts(gold, output)
        for name, described in unusual_formats.items():
            log.info("%s: read as %s", name, described)
        totals = [by_sentence.sum(axis=0) for by_sentence in counts]
        results = [scores(total) for total in totals]
        comparison: dict[str, Any] = {}
        if arguments.against is not None:
            if len(gold) < _FEW_SENTENCES:
                log.warning("%s: under %d sentences are too few to trust either test", gold.path, _FEW_SENTENCES)
            comparison["f1_difference"] = results[0]["f1"] - results[1]["f1"]
            comparison["z_test"] = z_test(counts[0], counts[1])
            comparison["bootstrap"] = paired_bootstrap(counts[0], counts[1])
        if arguments.json:
            _print_json(results, comparison)
        else:
            _print_table(totals, results, comparison)


def _read(arguments: argparse.Namespace) -> _Inputs:
    """Read every file that the arguments name."""
    paths = [arguments.gold, arguments.predicted]
    if arguments.against is not None:
        paths.append(arguments.against)
    if [*paths, arguments.words].count("-") > 1:
        raise InputError('only one file can be "-", standard input; name the others')
    formats = {}
    corpora = []
    for index, path in enumerate(paths):
        format = _setting_for(arguments.format, is_gold=index == 0) or "auto"
        column = _setting_for(arguments.column, is_gold=index == 0)
        file = TextFile.open(path, arguments.encoding, CORPUS)
        corpus, formats[file.name] = parse_corpus(file, format, column)
        corpora.append(corpus)
    vocabulary = None
    if arguments.words is not None:
        file = TextFile.open(arguments.words, arguments.encoding, WORD_LIST)
        entries, formats[file.name] = parse_list(file, "auto", None)
        vocabulary = {word for word, _, _, _ in entries}
        if not vocabulary:
            raise InputError(f"{arguments.words}: the word list is empty; give the training words, one a line")
    unusual_formats = {name: format for name, format in formats.items() if format not in ("words", "text")}
    return _Inputs(corpora[0], corpora[1:], vocabulary, unusual_formats)


def _setting_for(setting: str | None, is_gold: bool) -> str | None:
    """Return one file's part of a setting. That is either one value for all, or ``GOLD,OUTPUTS``."""
    for_gold, _, for_outputs = (setting or "").partition(",")
    if for_outputs and not is_gold:
        return for_outputs
    return for_gold or None


def _print_json(results: list[dict[str, float]], comparison: dict[str, Any]) -> None:
    printed: dict[str, Any] = dict.fromkeys(_ALWAYS_IN_JSON) | results[0]
    if comparison:
        printed["against"] = dict.fromkeys(_ALWAYS_IN_JSON) | results[1]
    print(json.dumps(printed | comparison))


def _print_table(totals: list[np.ndarray], results: list[dict[str, float]], comparison: dict[str, Any]) -> None:
    """Print a column of counts and scores for each output, and then any comparison."""
    if comparison:
        _print_row("", ["PREDICTED", "OTHER"])
    for name, index in (("gold", GOLD), ("predicted", PREDICTED), ("correct", CORRECT)):
        _print_row(name, [str(total[index]) for total in totals])
    for name in dict.fromkeys(name for result in results for name in result):
        _print_row(name, [f"{result[name]:.3f}" if name in result else "-" for result in results])
    if comparison:
        print(f"\nF1 difference {comparison['f1_difference']:+.4f}")
        print("z-test: z = {z:.2f}, p = {p:.2g}".format(**comparison["z_test"]))
        print("paired bootstrap: 95% from {low:+.4f} to {high:+.4f}, p = {p:.2g}".format(**comparison["bootstrap"]))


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
