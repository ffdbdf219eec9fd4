"""Rewrite a segmented corpus in the other standard of a coupled model, and drop the sentences that it doubts."""

import argparse
import logging
import sys
from contextlib import nullcontext

from tqdm import tqdm

from cws.atomic import writing
from cws.corpus.formats.detect import FORMATS
from cws.corpus.read import read_corpus
from cws.corpus.write import format_corpus
from cws.errors import InputError, as_command
from cws.runtime.conversion import Converter
from cws.runtime.model import CHUNK, ChainModel
from cws.runtime.segmenter import read_model

log = logging.getLogger("cws.convert")


def main(argv: list[str] | None = None) -> None:
    with as_command():
        arguments = _parser().parse_intermixed_args(argv)
        if not 0 <= arguments.threshold <= 1:
            raise InputError(f"--threshold {arguments.threshold}: give a probability, from 0 to 1")
        model, rules = read_model(arguments.model)
        if not isinstance(model, ChainModel) or len(model.scheme.standards) != 2:
            raise InputError(f"{arguments.model}: the model knows one standard; give one trained with method=coupled")
        convert = Converter(model.in_standard(arguments.standard), rules)
        corpora = [read_corpus(path, arguments.format, arguments.encoding) for path in arguments.files or ["-"]]
        total, kept = sum(map(len, corpora)), 0
        with (
            nullcontext(sys.stdout) if arguments.output == "-" else writing(arguments.output) as output,
            tqdm(total=total, unit=" sentences", delay=2, disable=None, leave=False) as progress,
        ):
            for chunk in (chunk for corpus in corpora for chunk in corpus.chunks(CHUNK)):
                converted, confidence = convert(chunk)
                sure = converted.select((confidence >= arguments.threshold).nonzero()[0])
                output.writelines(line + "\n" for line in format_corpus(sure, "words"))
                kept += len(sure)
                progress.update(len(chunk))
        log.info("kept %d of %d sentences; dropped %d at threshold %g", kept, total, total - kept, arguments.threshold)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cws convert", description=__doc__)
    parser.add_argument("model", metavar="MODEL", help="a model trained with method=coupled")
    parser.add_argument("files", metavar="FILE", nargs="*", help="segmented text (default: stdin)")
    parser.add_argument("-o", "--output", default="-", metavar="FILE", help="default: stdout")
    parser.add_argument(
        "--standard", default="target", help="the one to write, target (default) or source; the input is in the other"
    )
    parser.add_argument(
        "--threshold",
        type=float,
        default=0.8,
        metavar="P",
        help="drop a sentence in which a character's new tag has a lower probability (default: 0.8; 0 keeps all)",
    )
    parser.add_argument("--format", default="auto", help=f"of the input: {', '.join(FORMATS)} (default: detected)")
    parser.add_argument("--encoding", help="such as gb18030 or big5 (default: detected for each file)")
    return parser


if __name__ == "__main__":
    main()
