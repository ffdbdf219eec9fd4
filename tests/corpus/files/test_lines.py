import bz2
import gzip
import io
import lzma
import os
import random
import subprocess
import sys
import threading

import pytest

from cws.corpus.files import lines, streams
from cws.corpus.files.lines import LINE_LIMIT, read_blocks, read_lines
from cws.corpus.files.streams import open_bytes
from cws.errors import InputError

SIMPLIFIED = "图书馆周末开门，欢迎大家来看书。\n今天的天气很好，我们出去走一走。"
TRADITIONAL = "圖書館週末開門，歡迎大家來看書。\n今天的天氣很好，我們出去走一走。"
JAPANESE = "図書館は週末も開いています。\n今日は天気がいいので、散歩に行きましょう。"
THAI = "ห้องสมุดเปิดวันเสาร์และวันอาทิตย์\nวันนี้อากาศดีมาก เราไปเดินเล่นกัน"
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
LEGACY = [
    (SIMPLIFIED, "gbk"),
    (SIMPLIFIED + "𠮷", "gb18030"),
    (TRADITIONAL, "gbk"),
    (TRADITIONAL + "碁", "cp950"),
    (TRADITIONAL + "佢哋喺度", "big5hkscs"),
    (JAPANESE + "①", "cp932"),
    (JAPANESE, "euc_jp"),
    (THAI, "tis-620"),
]
ENCODED = [*LEGACY, (JAPANESE, "iso2022_jp"), *((text, name) for text in (SIMPLIFIED, THAI) for name in UNICODE)]


@pytest.mark.parametrize(("text", "encoding"), ENCODED)
def test_encodings_are_detected_or_named(file, caplog, text, encoding):
    path = file(text.encode(encoding))
    assert list(read_lines(path)) == list(read_lines(path, encoding)) == text.split("\n")
    assert not caplog.records


@pytest.mark.parametrize("words", ["云杉茶\n雾岭\n电风扇", "平台", "饕餮\n魑魅魍魉", "圖書館週末開門"])
def test_a_tiny_gbk_file_is_right_or_said_to_be_a_guess(file, caplog, words):
    assert list(read_lines(file(words.encode("gbk")))) == words.split() or "--encoding" in caplog.text


def test_gbk_that_is_also_valid_utf8(file, caplog):
    assert list(read_lines(file("平台\n".encode("gbk")))) == ["平台"]
    assert "--encoding" in caplog.text


@pytest.mark.parametrize("text", ["café", "Привет мир", "25 °C ± 1", "α β", "好", "a\ufffdb", "你\0好"])
def test_short_utf8_stays_utf8(file, caplog, text):
    assert list(read_lines(file(text))) == [text]
    assert not caplog.records


def test_other_languages_are_never_misread_in_silence(file, caplog):
    list(read_lines(file("안녕하세요 오늘 날씨가 정말 좋습니다\n".encode("euc_kr"))))
    assert "--encoding" in caplog.text
    with pytest.raises(InputError, match=r":2: .*--encoding"):
        list(read_lines(file("tea\ncafé crème\n".encode("cp1252"))))


def test_the_choice_waits_for_the_first_wide_character(file):
    path = file(b"plain text\n" * 300_000 + TRADITIONAL.encode("big5"))
    assert list(read_lines(path))[-3:] == ["plain text", *TRADITIONAL.split()]


@pytest.mark.parametrize(("text", "encoding"), [(SIMPLIFIED, "utf-8"), (THAI, "utf-8"), *LEGACY])
def test_one_damaged_byte_is_an_error_at_its_line(file, text, encoding):
    sound = (text + "\n").encode(encoding)
    damage = b"\x81\x7f" if encoding == "cp932" else b"\xff"
    with pytest.raises(InputError, match=r"txt:3: byte 0x.*--encoding"):
        list(read_lines(file(sound + damage + sound)))


def test_a_file_cut_inside_a_character(file):
    with pytest.raises(InputError, match=":2: "):
        list(read_lines(file(SIMPLIFIED.encode()[:-1])))


def test_a_named_encoding_yields_only_to_plain_utf8(file):
    assert list(read_lines(file(SIMPLIFIED), "gbk")) == SIMPLIFIED.split()
    assert list(read_lines(file("中".encode("gbk")), "big5")) == ["笢"]
    with pytest.raises(InputError, match="not valid utf-8"):
        list(read_lines(file(SIMPLIFIED.encode("gbk")), "utf-8"))


@pytest.mark.parametrize("name", ["klingon", "base64", "rot13"])
def test_unknown_encoding(file, name):
    with pytest.raises(InputError, match="unknown encoding"):
        list(read_lines(file("a"), name))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gb18030"])
def test_line_ends_wherever_blocks_fall(file, monkeypatch, encoding):
    generator = random.Random(0)
    pieces = ["\n", "\r", "\r\n", "天气", "a", "\u2028", "\x85", "\x0c", "𠮷"]
    for size in range(1, 30):
        monkeypatch.setattr(streams, "BLOCK_BYTES", size)
        text = "".join(generator.choices(pieces, k=30))
        expected = [line.removesuffix("\n") for line in io.StringIO(text, newline=None)]
        assert list(read_lines(file(text.encode(encoding)), encoding)) == expected


def test_blank_and_last_lines(file):
    assert list(read_lines(file("早上好\n\n晚上好"))) == ["早上好", "", "晚上好"]
    assert list(read_lines(file(""))) == list(read_lines(file("\ufeff"))) == []


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_archives(file, module):
    packed = module.compress(SIMPLIFIED.encode("gbk"))
    assert list(read_lines(file(packed))) == SIMPLIFIED.split()
    with open_bytes(file(packed + packed)) as stream:
        assert stream.read() == SIMPLIFIED.encode("gbk") * 2
    with pytest.raises(InputError, match="cut short"):
        list(read_lines(file(packed[:-9])))
    with pytest.raises(InputError, match="damaged"):
        list(read_lines(file(packed[:14] + bytes(byte ^ 0x55 for byte in packed[14:]))))


def test_what_is_not_text(file, tmp_path):
    for path, cause in [
        (tmp_path, "folder"),
        (tmp_path / "missing", "No such file"),
        (file(b"\x89PNG\r\n\x1a\n\0\0\0\r" + random.Random(0).randbytes(5000), "a"), "binary"),
        (file(bytes(5000), "b"), "binary"),
        (file(b"PK\x03\x04", "c"), "zip"),
    ]:
        with pytest.raises(InputError, match=cause):
            list(read_lines(path))


def test_home_and_standard_input(file, tmp_path, monkeypatch):
    file("BZh\n", "a.txt")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress("好\n".encode()))))
    assert list(read_lines("~/a.txt")) == ["BZh"]
    assert list(read_lines("-")) == ["好"]
    assert not sys.stdin.closed


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "utf-16-le"])
def test_a_pipe_is_answered_line_by_line(tmp_path, encoding):
    os.mkfifo(path := tmp_path / "pipe")
    rows, answered, in_time = ["hi", *SIMPLIFIED.split(), ""], threading.Semaphore(0), []

    def write():
        with path.open("wb", buffering=0) as pipe:
            for row in rows:
                pipe.write(f"{row}\n".encode(encoding))
                in_time.append(answered.acquire(timeout=20))

    (writer := threading.Thread(target=write)).start()
    blocks = []
    for block in read_blocks(path):
        blocks.append(block)
        answered.release()
    writer.join()
    assert blocks == [[row] for row in rows]
    assert all(in_time)


def test_blocks_of_a_big_file_are_bounded(file):
    sizes = [len(block) for block in read_blocks(file(gzip.compress(b"123456789\n" * 500_000, 1)))]
    assert sum(sizes) == 500_000
    assert len(sizes) == 5


def test_line_limit(file, monkeypatch):
    assert [len(line) for line in read_lines(file(b"a" * LINE_LIMIT + b"\nb"))] == [LINE_LIMIT, 1]
    monkeypatch.setattr(lines, "LINE_LIMIT", 2_000_000)
    with pytest.raises(InputError, match=":2: the line has over 2,000,000"):
        list(read_lines(file(b"\n" + b"a" * 2_000_001 + b"\n")))


def test_reading_utf8_imports_nothing_heavy(file):
    code = "import sys, cws.score, cws.corpus.read as s; s.read_corpus(sys.argv[1])"
    code += "; print({'torch', 'numba', 'chardet'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code, file("我 喝 茶")], text=True) == "set()\n"
