"""``cws discover MODEL RAW`` lists the words of a text that a model does not know or keeps splitting."""

import argparse
import logging
import math

from cws.atomic import command_output
from cws.checks import require_number
from cws.cli.raw_text import add_reading_flags, files_in_use, raw_chunks, require_inputs
from cws.discovery.knowledge import Knowledge
from cws.discovery.reading import Reader
from cws.discovery.search import MIN_COUNT, MIN_SCORE, Finding, discover
from cws.errors import InputError, as_command
from cws.evaluation.vocabulary import training_words_in
from cws.runtime.models.base import require_words
from cws.runtime.models.devices import move_networks
from cws.runtime.models.standards import select_standard
from cws.runtime.names import MODEL_HELP, find_model
from cws.runtime.segmenter.loading import read_parts
from cws.standards import TARGET_STANDARD

_EVIDENCE_COLUMNS = ("word", "count", "score", "split", "parts", "joined", "cohesion", "novelty", "example")

log = logging.getLogger("cws.discover")


def main(argv: list[str] | None = None) -> None:
    """Read the text once, and write its words, best first."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        require_number("-n", arguments.n, 1, whole=True, optional=True)
        require_number("--min-count", arguments.min_count, 2, whole=True)
        if not math.isfinite(arguments.min_score):
            raise InputError(f"--min-score {arguments.min_score}: give a number, such as 1 or -1")
        require_inputs(arguments.raw)
        folder = find_model(arguments.model)
        parts = read_parts(folder, arguments.trust)
        model, rules = select_standard(parts["model"], parts["rules"], arguments.standard)
        require_words(model, arguments.model)
        if arguments.device is not None:
            move_networks(model, arguments.device)
        reader = Reader(model, rules, parts.get("tagger"))
        knowledge = Knowledge(model, training_words_in(parts, folder, arguments.standard or TARGET_STANDARD))
        with command_output(arguments.output, spared=files_in_use(arguments.model, arguments.raw)) as output:
            findings = discover(reader, knowledge, raw_chunks(arguments), arguments.min_count, arguments.min_score)
            if arguments.evidence:
                output.write("\t".join(_EVIDENCE_COLUMNS) + "\n")
            for finding in findings[: arguments.n]:
                output.write(_with_evidence(finding) if arguments.evidence else f"{finding.word} {finding.count}\n")
        if findings:
            log.info("words found: %s", f"{len(findings):,}")
        else:
            log.info("no words found: the model knows this text's words, or none recurs %d times", arguments.min_count)


def _with_evidence(finding: Finding) -> str:
    """Return a finding as a row of ``_EVIDENCE_COLUMNS``. No cell starts with a sign that would make it a formula."""
    candidate = finding.candidate
    typed = iter(finding.word)
    parts = "|".join("".join(next(typed) for _ in part.word) for part in candidate.parts)
    example = f"…{candidate.example.before}【{finding.word}】{candidate.example.after}…"
    figures = [math.exp(candidate.log_join), finding.evidence.cohesion, finding.evidence.novelty]
    cells = [finding.word, str(finding.count), f"{finding.score:.1f}", str(finding.splits), parts]
    cells += [f"{figure:.2f}" for figure in figures]
    cells.append("".join(char if char.isprintable() and char != '"' else " " for char in example))
    return "\t".join(cells) + "\n"


def _parser() -> argparse.ArgumentParser:
    purpose = (
        "List the words of a text that a model does not know or keeps splitting, best first. "
        "Each line has a word and its count, so the list is a user dictionary."
    )
    parser = argparse.ArgumentParser("cws discover", description=purpose)
    add = parser.add_argument
    add("model", metavar="MODEL", help=MODEL_HELP)
    add("raw", nargs="+", metavar="RAW", help="unsegmented text of any size, plain or compressed; - for stdin")
    add("-n", type=int, metavar="N", help="list only the best N words; by default all")
    add("-o", "--output", metavar="FILE", help="written whole or not at all; by default stdout")
    add("--evidence", action="store_true", help="write a table with each word's evidence and an example, to check")
    add(
        "--min-count",
        type=int,
        default=MIN_COUNT,
        metavar="N",
        help=f"how often a word must occur; by default {MIN_COUNT}",
    )
    add(
        "--min-score",
        type=float,
        default=MIN_SCORE,
        metavar="X",
        help=f"the rough log-odds that a word must exceed; by default {MIN_SCORE:g}, and -1 lists more doubtful words",
    )
    add_reading_flags(parser)
    add("--standard", help="which of the model's standards to follow")
    add("--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import")
    add("--device", help="for a neural model, such as cuda; by default cpu")
    return parser


if __name__ == "__main__":
    main()
