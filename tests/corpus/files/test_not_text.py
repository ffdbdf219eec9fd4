"""Files that are not text, or not in one encoding, are refused with a line that says what they are."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest

from cws.corpus.files import lines, streams
from cws.corpus.files.lines import read_lines
from cws.errors import InputError
from cws.runtime import store

POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:" + b"4d7a" * 16 + b"\nsize 12345\n"
CHINESE = "图书馆 周末 开门 。\n今天 的 天气 很 好 。\n我们 出去 走 一 走 。\n"
JAPANESE = "図書館 は 週末 も 開い て い ます 。\n" * 3
THAI = "ห้องสมุด เปิด วัน เสาร์\n" * 3


def zipped(*names):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "<a/>")
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (POINTER, "Git LFS"),
        (gzip.compress(POINTER.replace(b"\n", b"\r\n"), mtime=0), "Git LFS"),
        (b"PAR1\x15\x04\x15\x10\0\0", "Parquet"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "xlsx"),
        (zipped("[Content_Types].xml", "word/document.xml"), "docx"),
        (zipped("train.txt"), "zip"),
        (pickle.dumps(["绿茶"] * 9), "pickle"),
    ],
)
def test_the_format_is_named(file, content, name):
    with pytest.raises(InputError, match=f"this is .*{name}"):
        list(read_lines(file(content)))


def test_text_that_starts_as_a_signature_does(file):
    assert list(read_lines(file("PAR1 基因\n"))) == ["PAR1 基因"]


@pytest.mark.parametrize("name", ["arrays.safetensors", "model.json"])
def test_a_pointer_in_a_model(tmp_path, name):
    store.save(tmp_path / "model", counts=np.arange(3))
    (tmp_path / "model" / name).write_bytes(POINTER)
    with pytest.raises(InputError, match=f"{name} is a Git LFS pointer"):
        store.read(tmp_path / "model")


@pytest.mark.parametrize(
    ("text", "first", "added", "second"),
    [
        (CHINESE, "utf-8", "他 爱 喝 绿茶\r\n", "utf-16-le"),
        (CHINESE, "utf-8", "你好\r\n" * 99, "utf-16-le"),
        (CHINESE, "utf-8", "他 在 上海\n", "utf-16-le"),
        (CHINESE, "utf-8-sig", "iPhone\r\n", "utf-16"),
        (CHINESE, "utf-8", "他 爱 喝 绿茶\n", "utf-16-be"),
        ("one line\nand another\nand a third\n", "ascii", "iPhone\r\n", "utf-16-le"),
        (CHINESE, "gbk", "他 爱 喝 绿茶\r\n", "utf-16-le"),
        (CHINESE, "gbk", "你好\n", "utf-8"),
        (CHINESE, "gbk", "我们喝茶", "utf-8"),
        (CHINESE, "gbk", CHINESE * 30, "utf-8"),
        (JAPANESE, "cp932", "天気 が いい\n", "utf-8"),
        (THAI, "cp874", "วัน นี้\n", "utf-8"),
        (CHINESE, "utf-8", CHINESE * 30, "gbk"),
        (CHINESE, "utf-16", "他 爱 喝 绿茶\n", "utf-8"),
        (CHINESE, "utf-16", "他 爱 喝 绿茶\r\n", "gbk"),
    ],
)
@pytest.mark.parametrize("repeats", [1, 500])
def test_the_line_where_the_encoding_changes(file, monkeypatch, text, first, added, second, repeats):
    for module in (lines, streams):
        monkeypatch.setattr(module, "BLOCK_BYTES", 9001)
    path = file((text * repeats).encode(first) + added.encode(second))
    with pytest.raises(InputError, match=f"txt:{3 * repeats + 1}: the encoding changes here"):
        list(read_lines(path))


@pytest.mark.parametrize("stray", ["绿茶\0\n", "tea\0\0\0\n", "\0绿茶\n"])
def test_a_stray_zero_byte_is_no_change(file, stray):
    assert list(read_lines(file(CHINESE * 200 + stray)))[-1] == stray[:-1]
