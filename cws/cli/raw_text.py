"""The raw text that ``cws suggest`` and ``cws discover`` read: its flags, and a stream of it that shows progress."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.corpus.files.streams import name_of
from cws.corpus.read import RAW_FORMATS, read_raw
from cws.errors import InputError
from cws.runtime.models.base import CHUNK
from cws.runtime.names import find_model
from cws.runtime.store import MAX_BYTES


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read ``RAW``."""
    parser.add_argument("--format", default="auto", help=f"of RAW: {', '.join(RAW_FORMATS)}; by default detected")
    parser.add_argument("--column", help="in a table or JSON, the name or number of the text; by default detected")
    parser.add_argument("--encoding", help="of RAW; by default detected. Output is UTF-8")


def require_inputs(paths: Sequence[str]) -> None:
    """Refuse a missing file, or standard input given twice, before any slow work starts."""
    if paths.count("-") > 1:
        raise InputError('only one file can be "-", standard input; name the others')
    for path in paths:
        if path != "-" and not Path(path).expanduser().exists():
            raise InputError(f"{path}: no such file; check the path")


def files_in_use(model: str, inputs: Sequence[str]) -> list[str | Path]:
    """Return the inputs and the model's files, none of which the output may replace."""
    folder = Path(find_model(model)).expanduser()
    model_files = [parent / name for parent in (folder, folder / "model") for name in MAX_BYTES]
    return [*("/dev/stdin" if path == "-" else path for path in inputs), *model_files]


def raw_chunks(arguments: argparse.Namespace) -> Iterator[Corpus]:
    """Yield the raw text in pieces so small that progress shows even under a slow model."""
    seconds = 0.5 if sys.stderr.isatty() else 30
    with tqdm(unit=" characters", unit_scale=True, delay=max(seconds, 2), mininterval=seconds, leave=False) as bar:
        for path in arguments.raw:
            try:
                for chunk in read_raw(path, arguments.encoding, arguments.column, arguments.format):
                    for piece in chunk.chunks(CHUNK):
                        yield piece
                        bar.update(len(piece.chars))
            except InputError as error:  # The readers' messages name the config's keys, and not these flags.
                message = str(error).replace("data.raw_format", "--format").replace("and data.column", "and --column")
                raise InputError(message) from None
        if not bar.n:
            raise InputError(f"{name_of(arguments.raw[0])}:1: the raw text is empty; give a file of unsegmented text")
