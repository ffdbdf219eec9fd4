"""``cws suggest MODEL RAW -n N -o FILE`` writes the sentences that are most worth labelling, as partial labels."""

import argparse
import logging

from cws.atomic import command_output
from cws.cli.raw_text import add_reading_flags, files_in_use, raw_chunks, require_inputs
from cws.corpus.corpus import Corpus
from cws.corpus.files.streams import name_of
from cws.corpus.formats.partial import HEADER, format_partial
from cws.corpus.read import read_partial
from cws.errors import InputError, as_command
from cws.runtime.models.base import require_words
from cws.runtime.models.devices import move_networks
from cws.runtime.models.respelling import under_rules
from cws.runtime.names import MODEL_HELP
from cws.runtime.segmenter import read_model
from cws.suggesting.choice import DOUBT, choose, prefilled
from cws.text.codes import OPEN

_DEFAULT_SENTENCES = 200

log = logging.getLogger("cws.suggest")


def main(argv: list[str] | None = None) -> None:
    """Choose the sentences, fill in the gaps that the model is sure of, and write them."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        _check(arguments)
        model, rules = read_model(arguments.model, arguments.trust, arguments.standard)
        model = under_rules(model, rules)
        require_words(model, arguments.model)
        if arguments.device is not None:
            move_networks(model, arguments.device)
        spared = files_in_use(arguments.model, [*arguments.raw, *arguments.skip])
        with command_output(arguments.output, spared=spared) as output:
            labelled = [chunk for path in arguments.skip for chunk in read_partial(path)]
            skip = Corpus.concatenate(labelled) if labelled else None
            wanted = None if arguments.chars else arguments.n or _DEFAULT_SENTENCES
            chosen = choose(model, rules, raw_chunks(arguments), sentences=wanted, chars=arguments.chars, skip=skip)
            if not len(chosen):
                raise _nothing_to_suggest(arguments, any_skipped=bool(skip))
            labels = prefilled(model, chosen, arguments.doubt)
            output.write(f"{HEADER}\n")
            for line in format_partial(labels):
                # A reader would drop U+FEFF from the start of a line, as a byte-order mark.
                output.write(f"|{line}\n" if line.startswith("\ufeff") else f"{line}\n")
        if wanted and len(labels) < wanted:
            log.warning("fewer than the %s sentences asked for: the text has no more that raise a new doubt", wanted)
        open_gaps = (labels.cuts == OPEN).sum()
        log.info("%d sentences, %d characters, %d open gaps", len(labels), len(labels.chars), open_gaps)


def _nothing_to_suggest(arguments: argparse.Namespace, any_skipped: bool) -> InputError:
    causes = "has no gap to decide"
    if any_skipped:
        causes += ", is skipped"
    if arguments.chars:
        causes += ", or is too long"
    return InputError(f"{name_of(arguments.raw[0])}: nothing to suggest: each sentence {causes}; give other text")


def _check(arguments: argparse.Namespace) -> None:
    """Refuse bad arguments before any slow work starts."""
    if arguments.n is not None and arguments.chars is not None:
        raise InputError("give the budget with either -n or --chars")
    for flag, budget in (("-n", arguments.n), ("--chars", arguments.chars)):
        if budget is not None and budget < 1:
            raise InputError(f"{flag} {budget}: give 1 or more")
    if not 0 <= arguments.doubt <= 0.5:
        raise InputError(f"--doubt {arguments.doubt}: give a number from 0, which leaves every gap open, to 0.5")
    require_inputs([*arguments.raw, *arguments.skip])


def _parser() -> argparse.ArgumentParser:
    purpose = "Pick the sentences most worth labelling, and write them for data.partial with their sure gaps filled in."
    parser = argparse.ArgumentParser("cws suggest", description=purpose)
    add = parser.add_argument
    add("model", metavar="MODEL", help=MODEL_HELP)
    add("raw", nargs="+", metavar="RAW", help="unsegmented text, plain or compressed; - for stdin")
    add("-n", type=int, metavar="N", help=f"how many sentences; by default {_DEFAULT_SENTENCES}")
    add("--chars", type=int, metavar="N", help="in place of -n, the most characters in all")
    add("-o", "--output", metavar="FILE", help="written whole or not at all; by default stdout")
    add(
        "--doubt",
        type=float,
        default=DOUBT,
        metavar="P",
        help=f"leave a gap open if the model's chance of being wrong is above this; by default {DOUBT}",
    )
    add(
        "--skip",
        action="append",
        default=[],
        metavar="FILE",
        help="labelled or partly labelled sentences not to suggest again; may be given many times",
    )
    add_reading_flags(parser)
    add("--standard", help="which of the model's standards to label in")
    add("--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import")
    add("--device", help="for a neural model, such as cuda; by default cpu")
    return parser


if __name__ == "__main__":
    main()
