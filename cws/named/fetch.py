"""Find the files of a named corpus in ``CWS_DATA``, or else download them once into ``CWS_CACHE`` and check them."""

import hashlib
import logging
import os
import sys
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

from filelock import FileLock

from cws.atomic import replacing
from cws.errors import InputError
from cws.named import cache_folder
from cws.named.catalog import CORPORA, File

_TIMEOUT = 30  # A download fails after this many seconds of silence.
_PAUSES = (1, 3)  # The seconds before the second try and before the third.
_BUSY = (408, 429)  # Besides its own errors, these are the answers by which a server asks for another try.

log = logging.getLogger(__name__)


def corpus_file(name: str, split: str) -> str:
    """Return the path of one split, and download it if need be. A config calls this as ``${corpus:ud-thai,train}``."""
    if name not in CORPORA or split not in CORPORA[name].splits:
        known = ", ".join(f"{each} ({' '.join(corpus.splits)})" for each, corpus in CORPORA.items())
        raise InputError(f"no corpus {name} with a split {split}; choose from {known}")
    file = CORPORA[name].splits[split]
    if own := own_copy(file):
        return str(own)
    target = cache_folder() / "corpora" / file.local[0]
    if not target.is_file():
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.parent / ".lock"):
            if not target.is_file():  # Another process may have fetched it during the wait.
                _fetch(file, target, CORPORA[name].credit.terms)
    return str(target)


def own_copy(file: File) -> Path | None:
    """Return the user's copy of a file, if ``CWS_DATA`` holds one."""
    data_folder = os.environ.get("CWS_DATA")
    paths = [Path(data_folder, place).expanduser().absolute() for place in file.local] if data_folder else []
    return next(filter(Path.is_file, paths), None)


def words_digest(path: Path) -> str:
    """Return the SHA-256 of a treebank's words, with a sentence on each line. It outlasts corrections to the trees."""
    digest = hashlib.sha256()
    for sentence in path.read_bytes().replace(b"\r", b"").split(b"\n\n"):
        words = [row.split(b"\t")[1] for row in sentence.split(b"\n") if row[:1].isdigit() and b"\t" in row]
        if words:
            digest.update(b" ".join(words) + b"\n")
    return digest.hexdigest()


def _fetch(file: File, target: Path, terms: str) -> None:
    """Download a file to ``target``, or extract it there from an archive that is downloaded once."""
    if file.member is None:
        _download(file, target, terms)
        return
    archive = target.with_name(file.url.rpartition("/")[2])
    if not zipfile.is_zipfile(archive):
        _download(file, archive, terms)
    try:
        with zipfile.ZipFile(archive) as opened, replacing(target) as scratch:
            scratch.write_bytes(opened.read(file.member))
    except (zipfile.BadZipFile, zlib.error, KeyError):
        raise InputError(f"{archive}: the archive is damaged; delete it, and it is downloaded again") from None


def _download(file: File, target: Path, terms: str) -> None:
    """Download ``file.url``, or its copy at ``CWS_MIRROR``. The target appears only if the checksum is right."""
    import requests

    mirror = os.environ.get("CWS_MIRROR")
    url = f"{mirror.rstrip('/')}/{file.url.rpartition('/')[2]}" if mirror else file.url
    way_out = f"try again, set CWS_MIRROR, or put the file at $CWS_DATA/{file.local[0]}"
    log.info("downloading %s (%s)", url, terms)
    with replacing(target) as scratch:
        # pooch leaves a file that only its owner can read. An empty file shows the mode that the umask would give.
        scratch.touch()
        usual_mode = scratch.stat().st_mode
        scratch.unlink()
        try:
            _retrieve(url, None if file.of_words else f"sha256:{file.sha256}", scratch)
            if file.of_words and words_digest(scratch) != file.sha256:
                raise ValueError("the words differ")  # pooch reports a wrong checksum so too.
        except requests.RequestException as error:
            raise InputError(f"{url}: {_cause(error)}; {way_out}") from None
        except ValueError:
            raise InputError(f"{url}: the checksum differs, so it is cut off or another file; {way_out}") from None
        scratch.chmod(usual_mode)


def _retrieve(url: str, checksum: str | None, path: Path) -> None:
    """Download a file, and after a fault that may pass, pause and try again."""
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)
    downloader: Any = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT, chunk_size=1 << 16)
    for pause in (*_PAUSES, None):
        try:
            pooch.retrieve(url, checksum, path.name, path.parent, downloader=downloader)
            return
        except requests.RequestException as error:
            if pause is None or not _may_pass(error):
                raise
            log.info("%s: %s; trying again", url, _cause(error))
            time.sleep(pause)


def _may_pass(error: Exception) -> bool:
    """Return whether a failed request is worth another try, as after a cut or a busy server, but not after a 404."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return error.response.status_code >= 500 or error.response.status_code in _BUSY
    return not isinstance(error, ValueError | exceptions.SSLError)


def _cause(error: Exception) -> str:
    """Say in plain words why a request failed."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answers {error.response.status_code}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the download was cut off"
    if isinstance(error, exceptions.SSLError):
        return "the TLS connection failed (if a proxy has its own certificate, name that in REQUESTS_CA_BUNDLE)"
    if isinstance(error, exceptions.InvalidSchema) and "SOCKS" in str(error):
        return "a SOCKS proxy is set, which needs pip install 'requests[socks]'"
    if isinstance(error, exceptions.ProxyError | exceptions.InvalidProxyURL):
        return "the proxy that HTTPS_PROXY, HTTP_PROXY or ALL_PROXY names cannot be used"
    return "not an http or https address" if isinstance(error, ValueError) else "the server cannot be reached"
