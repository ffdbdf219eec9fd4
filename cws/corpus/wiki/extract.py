"""Turn dumps into lines of labelled text, on several cores and in constant memory."""

import signal
import threading
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice

from mwparserfromhell.parser import ParserError

from cws.corpus.formats.partial import format_partial
from cws.corpus.wiki.dump import Dump
from cws.corpus.wiki.marks import AS_WRITTEN, unmarked
from cws.corpus.wiki.page import Site, SkippedPage, marked_page
from cws.corpus.wiki.sentences import clean_sentences, labelled, link_texts
from cws.text.script import simplified

BATCH_CHARS = 500_000  # This much source is sent to a worker at once.
PAGE_SECONDS = 5.0  # A page may take this much CPU time. The longest real articles take a tenth of a second.


@dataclass(frozen=True)
class Options:
    """These options say what to make of the pages. They are the flags of ``cws wiki``."""

    format: str = "cws"
    longest_word: int = 3
    simplify: bool | None = None  # None simplifies if the dump is Chinese.
    lexicon: bool = False


@dataclass
class Tally:
    """A tally counts what was kept, what was dropped for each reason, and the link texts."""

    pages: int = 0
    sentences: int = 0
    dropped_pages: Counter[str] = field(default_factory=Counter)
    dropped_markup: Counter[str] = field(default_factory=Counter)
    dropped_sentences: Counter[str] = field(default_factory=Counter)
    links: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        """Add another tally's counts to this one."""
        self.pages += other.pages
        self.sentences += other.sentences
        self.dropped_pages.update(other.dropped_pages)
        self.dropped_markup.update(other.dropped_markup)
        self.dropped_sentences.update(other.dropped_sentences)
        self.links.update(other.links)

    def report(self) -> Iterator[str]:
        """Yield the lines of a summary for the user."""
        yield f"kept {self.sentences:,} sentences from {self.pages:,} pages"
        counters = {"pages": self.dropped_pages, "markup": self.dropped_markup, "sentences": self.dropped_sentences}
        for name, counts in counters.items():
            if reasons := [f"{count:,} {reason}" for reason, count in counts.most_common() if count]:
                yield f"dropped {name}: {', '.join(reasons)}"


def extract(dumps: Iterable[Dump], options: Options, jobs: int = 1) -> Iterator[tuple[str, Tally]]:
    """Yield the output text and the tally of each batch of pages. The order does not depend on ``jobs``."""
    batches = (batch for dump in dumps for batch in _batches(dump))
    first_batches = list(islice(batches, 2))
    if jobs == 1 or len(first_batches) < 2:  # One batch is not worth starting workers for.
        for site, pages in chain(first_batches, batches):
            yield convert(site, pages, options)
        return
    pending: deque[Future[tuple[str, Tally]]] = deque()
    with ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        for site, pages in chain(first_batches, batches):
            pending.append(pool.submit(convert, site, pages, options))
            if len(pending) > 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _batches(dump: Dump) -> Iterator[tuple[Site, list[str | None]]]:
    """Yield a dump's pages in batches of about ``BATCH_CHARS`` characters."""
    pages: list[str | None] = []
    size = 0
    for page in dump.pages():
        pages.append(page)
        size += len(page or "")
        if size >= BATCH_CHARS:
            yield dump.site, pages
            pages = []
            size = 0
    if pages:
        yield dump.site, pages


def convert(site: Site, pages: list[str | None], options: Options) -> tuple[str, Tally]:
    """Turn the source of one batch of pages into output lines, and count what was kept and dropped."""
    tally = Tally()
    sentences: list[str] = []
    simplify = site.chinese if options.simplify is None else options.simplify
    for page in pages:
        try:
            with _time_limit(PAGE_SECONDS):
                marked = marked_page(page, site, tally.dropped_markup, simplify)
                cleaned = list(clean_sentences(marked, tally.dropped_sentences))
        except SkippedPage as reason:
            tally.dropped_pages[str(reason)] += 1
        except (RecursionError, ParserError):
            tally.dropped_pages["malformed"] += 1
        else:
            tally.pages += 1
            sentences += cleaned
    tally.sentences = len(sentences)
    if not sentences:
        return "", tally
    if simplify:
        sentences = simplified("\n".join(sentences), AS_WRITTEN).split("\n")
    if options.lexicon:
        tally.links.update(link_texts(sentences))
    if options.format == "raw":
        lines = [unmarked(sentence).strip() for sentence in sentences]
    else:
        lines = format_partial(labelled(sentences, options.longest_word), options.format)
    return "".join(f"{line}\n" for line in lines), tally


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Raise ``SkippedPage`` once the block has used this much CPU time.

    Unclosed markup can take the parser exponential time. Only a main thread on Unix can be interrupted.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise SkippedPage("too slow to parse")

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, seconds)  # It repeats, as an error in a finaliser is ignored.
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
