"""``python -m cws.segment MODEL [FILE ...]``: a line in, a line of words out."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import nullcontext

from cws.atomic import writing
from cws.corpus.files.lines import read_blocks
from cws.errors import as_command
from cws.runtime.output import FORMATS, formatted
from cws.runtime.segmenter import load

_RULES = {"urls": "URLs and e-mail addresses", "numbers": "numbers", "latin": "runs of Latin letters"}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("cws segment", description="Segment text: a line in, a line of words out.")
    parser.add_argument("model", help="a run's model folder")
    parser.add_argument("files", nargs="*", metavar="FILE", help="plain or compressed text; by default stdin")
    parser.add_argument("-o", "--output", metavar="FILE", help="written whole or not at all; by default stdout")
    parser.add_argument(
        "--format",
        choices=FORMATS,
        default="words",
        help="jsonl adds offsets and confidence; slash is word/POS; columns is a character and its tag a line",
    )
    parser.add_argument("--user-dict", metavar="FILE", help="words to keep whole, one a line; jieba's format works")
    parser.add_argument("--standard", help="which of a coupled model's standards to segment in")
    parser.add_argument("--encoding", help="of the input and the dictionary; by default detected. Output is UTF-8")
    parser.add_argument("--threads", type=int, metavar="N", help="by default the cores, up to four")
    parser.add_argument(
        "--trust", action="append", default=[], metavar="NAME", help="outside code that the model may import"
    )
    parser.add_argument("--device", help="for a neural model, such as cuda; by default cpu")
    for rule, stretches in _RULES.items():
        purpose = f"never cut {stretches}; by default as in the training corpus"
        parser.add_argument(f"--{rule}", action=argparse.BooleanOptionalAction, help=purpose)
    args = parser.parse_intermixed_args(argv)
    with as_command():
        options = {
            name: getattr(args, name) for name in (*_RULES, "standard", "threads", "encoding", "trust", "device")
        }
        segmenter = load(args.model, args.user_dict, **options)
        batches = (block for path in args.files or ["-"] for block in read_blocks(path, args.encoding))
        with writing(args.output) if args.output not in (None, "-") else nullcontext(sys.stdout) as output:
            for piece in formatted(segmenter, batches if output.isatty() else _with_progress(batches), args.format):
                output.write(piece)
                output.flush()


def _with_progress(batches: Iterator[list[str]]) -> Iterator[list[str]]:
    """Count lines on a terminal, once the work has lasted two seconds."""
    if not sys.stderr.isatty():
        yield from batches
        return
    from tqdm import tqdm

    with tqdm(unit=" lines", unit_scale=True, delay=2, leave=False) as bar:
        for lines in batches:
            yield lines
            if len(lines) > 1:  # lines typed one at a time draw no bar
                bar.update(len(lines))


if __name__ == "__main__":
    main()
