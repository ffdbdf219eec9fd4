"""``python -m cws.suggest MODEL RAW -n N -o FILE``: the sentences most worth labelling, as partial labels."""

import argparse
import logging
import sys
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from cws.atomic import command_output
from cws.corpus.corpus import Corpus
from cws.corpus.files.streams import name_of
from cws.corpus.formats.partial import HEADER, format_partial
from cws.corpus.read import RAW_FORMATS, read_partial, read_raw
from cws.errors import InputError, as_command
from cws.job.loading import require_words
from cws.runtime.models.base import CHUNK
from cws.runtime.models.devices import move_networks
from cws.runtime.names import find_model
from cws.runtime.segmenter import read_model
from cws.runtime.store import MAX_BYTES
from cws.suggesting.choice import DOUBT, choose, prefilled
from cws.text.codes import OPEN

_SENTENCES = 200

log = logging.getLogger("cws.suggest")


def main(argv: list[str] | None = None) -> None:
    args = _parser().parse_intermixed_args(argv)
    with as_command():
        _check(args)
        model, rules = read_model(args.model, args.trust)
        model = model if args.standard is None else model.in_standard(args.standard)
        require_words(model, args.model)
        if args.device is not None:
            move_networks(model, args.device)
        folder = Path(find_model(args.model)).expanduser()
        stored = [each / name for each in (folder, folder / "model") for name in MAX_BYTES]
        read = ["/dev/stdin" if each == "-" else each for each in (*args.raw, *args.skip)]
        with command_output(args.output, spared=[*read, *stored]) as output:
            labelled = [chunk for path in args.skip for chunk in read_partial(path)]
            skip = Corpus.concatenate(labelled) if labelled else None
            wanted = None if args.chars else args.n or _SENTENCES
            chosen = choose(model, rules, _chunks(args), sentences=wanted, chars=args.chars, skip=skip)
            if not len(chosen):
                causes = "has no gap to decide" + ", is skipped" * bool(skip) + ", or is too long" * bool(args.chars)
                raise InputError(f"{name_of(args.raw[0])}: nothing to suggest: each sentence {causes}; give other text")
            labels = prefilled(model, chosen, args.doubt)
            # A byte-order mark would be dropped from the start of a line.
            lines = ("|" * line.startswith("\ufeff") + line for line in format_partial(labels))
            output.writelines(f"{line}\n" for line in (HEADER, *lines))
        gaps = (labels.cuts == OPEN).sum()
        if wanted and len(labels) < wanted:
            log.warning("fewer than the %s sentences asked for: the text has no more that raise a new doubt", wanted)
        log.info("%d sentences, %d characters, %d open gaps", len(labels), len(labels.chars), gaps)


def _chunks(args: argparse.Namespace) -> Iterator[Corpus]:
    """The raw text, in pieces so small that progress shows under a slow model too."""
    seconds = 0.5 if sys.stderr.isatty() else 30
    with tqdm(unit=" characters", unit_scale=True, delay=max(seconds, 2), mininterval=seconds, leave=False) as bar:
        for path in args.raw:
            try:
                for chunk in read_raw(path, args.encoding, args.column, args.format):
                    for piece in chunk.chunks(CHUNK):
                        yield piece
                        bar.update(len(piece.chars))
            except InputError as error:  # the readers name the config's keys
                message = str(error).replace("data.raw_format", "--format").replace("and data.column", "and --column")
                raise InputError(message) from None
        if not bar.n:
            raise InputError(f"{name_of(args.raw[0])}:1: the raw text is empty; give a file of unsegmented text")


def _check(args: argparse.Namespace) -> None:
    if args.n is not None and args.chars is not None:
        raise InputError("give the budget with either -n or --chars")
    for flag, budget in (("-n", args.n), ("--chars", args.chars)):
        if budget is not None and budget < 1:
            raise InputError(f"{flag} {budget}: give 1 or more")
    if not 0 <= args.doubt <= 0.5:
        raise InputError(f"--doubt {args.doubt}: give a number from 0, which leaves every gap open, to 0.5")
    paths = [*args.raw, *args.skip]
    if paths.count("-") > 1:
        raise InputError('only one file can be "-", standard input; name the others')
    for path in paths:  # now, and not after the files before it have been read
        if path != "-" and not Path(path).expanduser().exists():
            raise InputError(f"{path}: no such file; check the path")


def _parser() -> argparse.ArgumentParser:
    purpose = "Pick the sentences most worth labelling, and write them for data.partial with their sure gaps filled in."
    parser = argparse.ArgumentParser("cws suggest", description=purpose)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a run's model folder")
    add("raw", nargs="+", metavar="RAW", help="unsegmented text, plain or compressed; - for stdin")
    add("-n", type=int, metavar="N", help=f"how many sentences; by default {_SENTENCES}")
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
    add("--format", default="auto", help=f"of RAW: {', '.join(RAW_FORMATS)}; by default detected")
    add("--column", help="in a table or JSON, the name or number of the text; by default detected")
    add("--encoding", help="of RAW; by default detected. Output is UTF-8")
    add("--standard", help="which of a coupled model's standards to label in")
    add("--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import")
    add("--device", help="for a neural model, such as cuda; by default cpu")
    return parser


if __name__ == "__main__":
    main()
