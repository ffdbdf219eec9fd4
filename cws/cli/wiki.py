"""Turn wiki pages into partly labelled sentences, for data.partial."""

import argparse
import logging
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from tqdm import tqdm

from cws import atomic
from cws.corpus.formats.partial import PARTIAL_FORMATS
from cws.errors import InputError, as_command
from cws.kernels.threads import cores

log = logging.getLogger("cws.wiki")


def main(argv: list[str] | None = None) -> None:
    """Extract the sentences of each dump, and report what was kept and what was dropped."""
    arguments = _parser().parse_args(argv)
    with as_command(), ExitStack() as outputs:
        arguments.dumps = [file for path in arguments.dumps for file in _files_in(path)]
        _check(arguments)
        # These need mwparserfromhell, which the check has just found.
        from cws.corpus.wiki.dump import Dump
        from cws.corpus.wiki.extract import Options, Tally, extract

        options = Options(arguments.format, arguments.longest_word, arguments.simplify, bool(arguments.lexicon))
        output = outputs.enter_context(atomic.command_output(arguments.output, arguments.dumps))
        lexicon = outputs.enter_context(atomic.writing(arguments.lexicon)) if arguments.lexicon else None
        total = Tally()
        dumps = (Dump(path, arguments.encoding, len(arguments.dumps) > 1) for path in arguments.dumps)
        with tqdm(unit=" pages", delay=2, mininterval=0.5 if sys.stderr.isatty() else 30) as progress:
            for text, tally in extract(dumps, options, arguments.jobs):
                output.write(text)
                total.add(tally)
                progress.update(tally.pages + tally.dropped_pages.total())
        for line in total.report():
            log.info(line)
        if not total.sentences:
            raise InputError(f"{arguments.dumps[0]}: no Chinese, Japanese or Thai prose; give a dump of articles")
        if lexicon:
            lexicon.writelines(f"{word} {count}\n" for word, count in total.links.most_common())


def _files_in(path: str) -> list[str]:
    """Return the files anywhere in a folder, in order and without hidden ones. Any other path stands for itself."""
    folder = Path(path).expanduser()
    if path == "-" or not folder.is_dir():
        return [path]
    visible = (each for each in folder.rglob("*") if not any(part[0] == "." for part in each.relative_to(folder).parts))
    files = sorted(str(each) for each in visible if each.is_file())
    if not files:
        raise InputError(f"{path}: the folder has no files; give a dump, or a file of wikitext for each page")
    return files


def _check(arguments: argparse.Namespace) -> None:
    """Refuse bad arguments, a missing package, and an output that would overwrite a dump or the other output."""
    if not find_spec("mwparserfromhell"):
        raise InputError("cws wiki needs: pip install mwparserfromhell opencc-python-reimplemented (extra: wiki)")
    if arguments.jobs < 1:
        raise InputError(f"--jobs {arguments.jobs}: give 1 or more")
    if arguments.longest_word < 0:
        raise InputError(f"--longest-word {arguments.longest_word}: give 0 or more")
    for path in arguments.dumps:
        if path != "-" and not Path(path).expanduser().exists():
            raise InputError(f"{path}: no such file; check the path")
    taken = {Path(path).expanduser().resolve() for path in arguments.dumps}
    for path in (arguments.output, arguments.lexicon):
        if path in (None, "-"):
            continue
        resolved = Path(path).expanduser().resolve()
        if resolved in taken:
            raise InputError(f"{path}: is named twice and would be overwritten; choose another output")
        taken.add(resolved)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cws wiki", description=__doc__)
    add = parser.add_argument
    add("dumps", nargs="+", metavar="DUMP", help="MediaWiki XML, JSON lines, wikitext or HTML, or a folder of them")
    add("-o", "--output", default="-", metavar="FILE", help="the file to write (default: stdout)")
    add("--format", choices=PARTIAL_FORMATS, default="cws", help="raw has no labels; default: cws")
    add("--lexicon", metavar="FILE", help="also write the link texts, with their counts")
    add(
        "--longest-word",
        type=int,
        default=3,
        metavar="N",
        help="a link or emphasis of up to N characters is one word; 0 marks edges only; default: 3",
    )
    add(
        "--simplify",
        action=argparse.BooleanOptionalAction,
        help="convert traditional characters to simplified; by default, where the dump is Chinese",
    )
    add("--encoding", help="such as gb18030 or big5 (default: as declared, or else detected)")
    add("-j", "--jobs", type=int, default=cores(), metavar="N", help="how many processes to use (default: one a core)")
    return parser


if __name__ == "__main__":
    main()
