"""Turn a model's folder into a wheel, which ``cws.named.installed`` finds once it is installed.

The wheel holds data alone. It requires no other distribution, because the names ``cws`` and ``cws-runtime`` are not
ours on PyPI. Its bytes depend on the model's files, the name and the version, and not on the time or the folder.
"""

import base64
import csv
import hashlib
import html
import io
import json
import re
import stat
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cws.errors import InputError
from cws.named.installed import NAME, distribution_name, folder_name
from cws.runtime import store

_LONGEST_NAME = 64
_NUMBER = "(0|[1-9][0-9]*)"
# These are the versions of PEP 440 in their normal form, which is the only one that a wheel's name may hold.
_VERSION = re.compile(
    rf"{_NUMBER}(\.{_NUMBER})*((a|b|rc){_NUMBER})?(\.post{_NUMBER})?(\.dev{_NUMBER})?"
    rf"(\+(?!.*(?<![a-z0-9])0[0-9]+(\.|$))[a-z0-9]+(\.[a-z0-9]+)*)?"
)
_LICENCE_FILE = re.compile(r"(LICEN[CS]E|COPYING|NOTICE)([-_][\w.-]+|\.txt|\.md|\.rst)?", re.ASCII | re.IGNORECASE)
_HUB_HEADER = re.compile(r"\A---\n.*?\n---\n", re.DOTALL)
_TABLE_OF_SOURCES = re.compile(r"^\| Use \| Source \| Terms \|\n.*\n((?:\|.*\n?)*)", re.MULTILINE)
_NO_CARD = "# A word segmenter\n\nThis model came with no card, so its data and its terms are not known.\n"
_FULL_PACKAGE_KINDS = {"joint", "neural", "perceptron", "pitman_yor", "subclass", "word_model"}

_TAG = "py3-none-any"
_DATE = (2020, 1, 1, 0, 0, 0)
_UNIX = 3  # The number by which a zip file says that its permissions are those of Unix.
_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class ModelWheel:
    """A wheel that is ready to be written. ``of`` makes one, and checks all that goes into it.

    Attributes:
        folder: The model's own folder, and not that of its run.
        card: The text of the model's ``README.md``.
        licences: The files beside the model, such as ``LICENSE``, that go with it.
        parts: The tree in ``model.json``.
    """

    folder: Path
    name: str
    version: str
    card: str
    licences: list[Path]
    parts: store.Tree

    @classmethod
    def of(cls, folder: Path, name: str, version: str | None = None) -> "ModelWheel":
        """Check a model, or a run's model, and describe its wheel. None of the model's outside code is imported.

        Args:
            version: By default it is made from the model's checksum, because pip keeps what it has installed when
                it is given another wheel of the same version.
        """
        store.read(folder, only="rules")  # This checks the sizes, the format and the checksum of the whole model.
        folder = store.model_folder(folder)
        header = (folder / "model.json").read_bytes()
        parts = json.loads(header)["parts"]
        if not {"model", "rules"} <= parts.keys():
            raise InputError(f"{folder}: holds a method's working data, not a model")
        card = _read_card(folder / "README.md")
        licences = sorted(file for file in folder.iterdir() if _LICENCE_FILE.fullmatch(file.name) and file.is_file())
        if version is None:
            contents = b"".join([header, card.encode(), *(file.read_bytes() for file in licences)])
            version = f"0+m{hashlib.sha256(contents).hexdigest()[:8]}"
        return cls(folder, name, version, card, licences, parts)

    @property
    def file_name(self) -> str:
        """The name that the wheel's file must have."""
        return f"{folder_name(self.name)}-{self.version}-{_TAG}.whl"

    @property
    def needs_full_package(self) -> bool:
        """Whether any part of the model needs torch or numba, so that cws-runtime cannot run it."""
        return not _FULL_PACKAGE_KINDS.isdisjoint(_kinds_in(self.parts))

    @property
    def terms(self) -> list[str]:
        """A line for each source that the card names, with its terms, and for each licence that the model has."""
        lines = []
        for table in _TABLE_OF_SOURCES.findall(self.card):
            rows = (row.strip("| ").split(" | ") for row in table.splitlines())
            lines += [html.unescape(": ".join(cells[1:])) for cells in rows]
        if header := _HUB_HEADER.match(self.card):
            lines += [f"The model: {licence}" for licence in re.findall(r"^license: *(\S.*)", header[0], re.MULTILINE)]
        lines += [f"The model: see its file {file.name}" for file in self.licences]
        printable = ("".join(char if char.isprintable() else " " for char in line) for line in lines)
        return list(dict.fromkeys(printable)) or ["Not known: the model has no card that lists its sources"]

    def write(self, path: Path) -> None:
        """Write the wheel to a file."""
        package = folder_name(self.name)
        info = f"{package}-{self.version}.dist-info"
        files = [*(self.folder / name for name in store.MAX_BYTES), *self.licences]
        members: dict[str, Path | str] = {f"{package}/{file.name}": file for file in files}
        members[f"{package}/README.md"] = self.card
        members[f"{info}/METADATA"] = self._metadata()
        members[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: cws\nRoot-Is-Purelib: true\nTag: {_TAG}\n"
        with zipfile.ZipFile(path, "w") as archive:
            rows = [_add(archive, name, content) for name, content in members.items()]
            record = io.StringIO()
            csv.writer(record, lineterminator="\n").writerows([*rows, (f"{info}/RECORD", "", "")])
            _add(archive, f"{info}/RECORD", record.getvalue())

    def _metadata(self) -> str:
        """Return the wheel's ``METADATA``. The terms are its licence, and the card is its description."""
        fields = {
            "Metadata-Version": "2.1",
            "Name": distribution_name(self.name),
            "Version": self.version,
            "Summary": f'A model for the word segmenter cws, which cws.load("{self.name}") opens',
            "License": "\n        ".join(self.terms),
            "Description-Content-Type": "text/markdown",
        }
        description = _HUB_HEADER.sub("", self.card).lstrip()
        return "".join(f"{key}: {value}\n" for key, value in fields.items()) + f"\n{description}"


def require_name(name: str) -> None:
    """Refuse a name that could be taken for a path, or that pip would spell in another way."""
    if not NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        example = "-".join(re.findall("[a-z0-9]+", name.lower()[:_LONGEST_NAME])) or "shop-news"
        raise InputError(
            f"--name {name!r}: use up to {_LONGEST_NAME} small letters and digits, "
            f"with single hyphens between them, such as {example}"
        )


def require_version(version: str) -> None:
    """Refuse a version that pip would not accept, or would spell in another way."""
    if not _VERSION.fullmatch(version) or len(version) > _LONGEST_NAME:
        raise InputError(f"--version {version!r}: write one such as 1.2, 2026.3.1 or 1.0rc1, with no leading zeros")


def _kinds_in(tree: store.Tree) -> Iterator[str]:
    """Yield the kind of each part in a tree."""
    if isinstance(tree, dict):
        yield str(tree.get("$kind"))
        yield from _kinds_in(list(tree.values()))
    elif isinstance(tree, list):
        for item in tree:
            yield from _kinds_in(item)


def _read_card(file: Path) -> str:
    if not file.is_file():
        return _NO_CARD
    try:
        return file.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{file}: the model's card is not in UTF-8; save it as UTF-8") from None


def _add(archive: zipfile.ZipFile, name: str, content: Path | str) -> tuple[str, str, int]:
    """Add a file or a text to a wheel, and return its row of ``RECORD``: its name, its hash and its size."""
    member = zipfile.ZipInfo(name, _DATE)
    member.compress_type = zipfile.ZIP_DEFLATED
    member.create_system = _UNIX
    member.external_attr = (stat.S_IFREG | 0o644) << 16
    digest = hashlib.sha256()
    with content.open("rb") if isinstance(content, Path) else io.BytesIO(content.encode()) as source:
        member.file_size = source.seek(0, io.SEEK_END)  # zipfile must know beforehand of a file over 2 GB.
        source.seek(0)
        with archive.open(member, "w") as target:
            while block := source.read(_BLOCK_BYTES):
                digest.update(block)
                target.write(block)
    return name, f"sha256={base64.urlsafe_b64encode(digest.digest()).decode().rstrip('=')}", member.file_size
