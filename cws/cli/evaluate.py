"""Score a saved model on gold files. It segments their bare text, as a training run does its test files."""

import argparse
import json
import logging
import os

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.registry import FORMATS
from cws.corpus.formats.wordlist import read_entries
from cws.corpus.read import read_corpus
from cws.corpus.spelling import Spelling
from cws.errors import InputError, as_command
from cws.evaluation.counts import count, scores
from cws.evaluation.terminal import display_width
from cws.evaluation.vocabulary import training_words, words_of
from cws.runtime.names import MODEL_HELP, find_model
from cws.runtime.segmenter import Segmenter, load
from cws.standards import TARGET_STANDARD
from cws.text.spellings import THAI

log = logging.getLogger("cws.evaluate")

_ALWAYS_IN_JSON = ("precision", "recall", "f1", "oov_rate", "oov_recall", "iv_recall")
_HEADINGS = {
    "precision": "P",
    "recall": "R",
    "f1": "F1",
    "oov_rate": "OOV rate",
    "oov_recall": "OOV recall",
    "iv_recall": "IV recall",
    "joint_f1": "Joint F1",
}
_FOREIGN_LABEL_SHARE = 0.05  # If more of the gold has labels that the model lacks, the two use different tag sets.


def main(argv: list[str] | None = None) -> None:
    """Print the scores on each gold file. Nothing is printed unless all of them can be scored."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        folder = find_model(arguments.model)
        segmenter = load(folder, standard=arguments.standard, trust=arguments.trust, device=arguments.device)
        # A training run respells its Thai, so the known words and the gold must be respelt alike.
        spelling = Spelling(THAI) if segmenter.rules.thai else Spelling()
        golds = {path: spelling.usual(_read_corpus(path, arguments)) for path in dict.fromkeys(arguments.gold)}
        words = _vocabulary(folder, arguments)
        vocabulary = None if words is None else set(map(spelling.of_string, words))
        results = {path: _scores(segmenter, gold, vocabulary) for path, gold in golds.items()}
        if arguments.json:
            complete = {path: dict.fromkeys(_ALWAYS_IN_JSON) | result for path, result in results.items()}
            print(json.dumps(complete, ensure_ascii=False))
        else:
            _print_table(results)


def _read_corpus(path: str, arguments: argparse.Namespace) -> Corpus:
    return read_corpus(path, arguments.format, arguments.encoding, arguments.column)


def _vocabulary(folder: str | os.PathLike[str], arguments: argparse.Namespace) -> set[str] | None:
    """Return the words that count as known: those that the user names, or else the model's training words."""
    if arguments.train is not None:
        return words_of(_read_corpus(arguments.train, arguments))
    if arguments.words is not None:
        counts, _ = read_entries(arguments.words, encoding=arguments.encoding)
        if not counts:
            raise InputError(f"{arguments.words}: the word list is empty; give the training words, one a line")
        return set(counts)
    words = training_words(folder, arguments.standard or TARGET_STANDARD)
    if words is None:
        message = "%s: its training words are not known%s; for OOV scores, give --train or --words"
        log.warning(message, arguments.model, f" in the standard {arguments.standard}" if arguments.standard else "")
    return words


def _scores(segmenter: Segmenter, gold: Corpus, vocabulary: set[str] | None) -> dict[str, float]:
    """Return the scores on one file. Labels are scored if both the model and the file have them."""
    finds_entities = OUTSIDE in segmenter.model.scheme.label_names
    if finds_entities != (OUTSIDE in gold.label_names):
        of_file, of_model = ("words", "entities") if finds_entities else ("entities", "words")
        raise InputError(
            f"{gold.path}: the file has {of_file}, and the model finds {of_model}; give it gold {of_model}"
        )
    predicted = segmenter.decoder.decode(gold.spaced_texts())
    if gold.labels is not None:
        predicted = segmenter.decoder.tagged(predicted)
    if gold.labels is not None and predicted.labels is not None:
        _warn_of_foreign_labels(gold, predicted.label_names)
    return scores(count(gold, predicted, vocabulary))


def _warn_of_foreign_labels(gold: Corpus, label_names: tuple[str, ...]) -> None:
    """Warn if much of the gold has labels that the model can never give."""
    assert gold.labels is not None
    is_foreign = gold.labels_in(label_names) < 0
    labelled = np.count_nonzero(gold.labels_in([OUTSIDE]) < 0)
    if np.count_nonzero(is_foreign) > _FOREIGN_LABEL_SHARE * labelled:
        commonest = gold.label_names[np.bincount(gold.labels[is_foreign]).argmax()]
        log.warning("%s: the model lacks its labels, such as %r, so they all count as wrong", gold.path, commonest)


def _print_table(results: dict[str, dict[str, float]]) -> None:
    """Print a row of percentages for each file."""
    names = [name for name in _HEADINGS if any(name in result for result in results.values())]
    rows = [("File", [_HEADINGS[name] for name in names])]
    for path, result in results.items():
        rows.append((path, [f"{100 * result[name]:.2f}" if name in result else "-" for name in names]))
    path_width = max(display_width(path) for path, _ in rows)
    widths = [max(len(_HEADINGS[name]), len("100.00")) for name in names]
    for path, cells in rows:
        padded_path = path + " " * (path_width - display_width(path))
        print(padded_path, *(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)), sep="  ")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("cws evaluate", description=__doc__)
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("gold", metavar="GOLD", nargs="+", help="segmented or tagged text, or BIO entities; - is stdin")
    parser.add_argument("--json", action="store_true", help="print unrounded fractions, under each path as typed")
    parser.add_argument("--standard", help="which of the model's standards to segment in")
    known = parser.add_argument_group("known words", "The OOV scores use the model's training words, or one of these.")
    choice = known.add_mutually_exclusive_group()
    choice.add_argument("--train", metavar="FILE", help="a segmented file")
    choice.add_argument("--words", metavar="LIST", help="a list of words, one a line")
    parser.add_argument("--format", default="auto", help=f"{', '.join(FORMATS)} (default: detected for each file)")
    parser.add_argument("--encoding", help="such as gb18030 or big5 (default: detected for each file)")
    parser.add_argument("--column", help="in a table or JSON, the name or number of the words")
    parser.add_argument(
        "--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import"
    )
    parser.add_argument("--device", help="for a neural model, such as cuda; by default cpu")
    return parser


if __name__ == "__main__":
    main()
