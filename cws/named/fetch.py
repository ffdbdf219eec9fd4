"""The files of a named corpus: in ``CWS_DATA``, or else downloaded once into ``CWS_CACHE`` and checked."""

import hashlib
import logging
import os
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any

from filelock import FileLock

from cws.atomic import replacing
from cws.errors import InputError
from cws.named import cache_folder
from cws.named.catalog import CORPORA, File

_TIMEOUT = 30  # seconds of silence

log = logging.getLogger(__name__)


def corpus_file(name: str, split: str) -> str:
    """The path of one split. In a config: ``${corpus:ud-thai,train}``."""
    if name not in CORPORA or split not in CORPORA[name].splits:
        known = ", ".join(f"{each} ({' '.join(corpus.splits)})" for each, corpus in CORPORA.items())
        raise InputError(f"no corpus {name} with a split {split}; choose from {known}")
    file, own = CORPORA[name].splits[split], os.environ.get("CWS_DATA")
    for place in file.local if own else ():
        if (path := Path(own or "", place).expanduser()).is_file():
            return str(path.absolute())
    target = cache_folder() / "corpora" / file.local[0]
    if not target.is_file():
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.parent / ".lock"):
            if not target.is_file():  # or another process has just fetched it
                _fetch(file, target, CORPORA[name].credit.terms)
    return str(target)


def words_digest(path: Path) -> str:
    """SHA-256 of a treebank's words, a sentence a line. It outlasts corrections to the trees."""
    sentences = (block.split(b"\n") for block in path.read_bytes().replace(b"\r", b"").split(b"\n\n"))
    rows = ([row.split(b"\t") for row in sentence if row[:1].isdigit() and b"\t" in row] for sentence in sentences)
    return hashlib.sha256(b"".join(b" ".join(row[1] for row in each) + b"\n" for each in rows if each)).hexdigest()


def _fetch(file: File, target: Path, terms: str) -> None:
    if file.member is None:
        return _download(file, target, terms)
    archive = target.with_name(file.url.rpartition("/")[2])
    if not zipfile.is_zipfile(archive):
        _download(file, archive, terms)
    try:
        with zipfile.ZipFile(archive) as opened, replacing(target) as scratch:
            scratch.write_bytes(opened.read(file.member))
    except (zipfile.BadZipFile, zlib.error, KeyError):
        raise InputError(f"{archive}: the archive is damaged; delete it, and it is downloaded again") from None


def _download(file: File, target: Path, terms: str) -> None:
    import pooch
    import requests

    mirror = os.environ.get("CWS_MIRROR")
    url = f"{mirror.rstrip('/')}/{file.url.rpartition('/')[2]}" if mirror else file.url
    way_out = f"try again, set CWS_MIRROR, or put the file at $CWS_DATA/{file.local[0]}"
    log.info("downloading %s (%s)", url, terms)
    pooch.get_logger().setLevel(logging.WARNING)
    downloader: Any = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT, chunk_size=1 << 16)
    expected = None if file.of_words else f"sha256:{file.sha256}"
    with replacing(target) as scratch:
        try:
            pooch.retrieve(url, expected, scratch.name, scratch.parent, downloader=downloader)
            if file.of_words and words_digest(scratch) != file.sha256:
                raise ValueError
        except requests.RequestException as error:
            raise InputError(f"{url}: {_cause(error)}; {way_out}") from None
        except ValueError:
            raise InputError(f"{url}: the checksum differs, so it is cut off or another file; {way_out}") from None


def _cause(error: Any) -> str:
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answers {error.response.status_code}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was cut off"
    return "not an http or https address" if isinstance(error, ValueError) else "the server cannot be reached"
