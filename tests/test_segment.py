import gzip
import json
import os
import signal
import subprocess
import sys

import conllu
import pytest

import cws
from cws.__main__ import main

TEXT = "早上好，我们今天去图书馆学习中文。\n\n房间8 2.5米高，产量1,250吨"


@pytest.fixture
def segment(sample_model, tmp_path, capsys):
    def segment(data, *options):
        (tmp_path / "文 本.txt").write_bytes(data if isinstance(data, bytes) else data.encode())
        capsys.readouterr()
        main(["segment", str(sample_model), str(tmp_path / "文 本.txt"), *options])
        return capsys.readouterr().out

    return segment


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_line_in_is_a_line_out_in_any_encoding(segment, sample_model, encoding):
    expected = "".join(" ".join(words) + "\n" for words in cws.load(sample_model).cut_batch(TEXT.split("\n")))
    assert segment(TEXT.replace("\n", "\r\n").encode(encoding)) == expected
    assert expected.split("\n")[1] == ""


def test_a_table_is_segmented_as_lines_with_a_warning(sample_model, tmp_path, capsys):
    for name, warned in (("a.CSV", True), ("csv.txt", False)):
        (tmp_path / name).write_text("1,我们学习\n", "utf-8")
        main(["segment", str(sample_model), str(tmp_path / name)])
        printed = capsys.readouterr()
        assert printed.out.replace(" ", "") == "1,我们学习\n"
        assert ("cws convert" in printed.err) == warned


def test_only_line_feeds_end_lines(segment):
    assert len(segment("山\u2028水\x0c火\x85木\n").splitlines()) == 1
    assert len(segment("山\u2028水\x0c火\x85木\n", "--format", "jsonl").splitlines()) == 1


def test_json_lines(segment, sample_model):
    segmenter = cws.load(sample_model)
    rows = [json.loads(line) for line in segment(TEXT, "--format", "jsonl").splitlines()]
    for text, row in zip(TEXT.split("\n"), rows, strict=True):
        assert (row["text"], row["words"]) == (text, segmenter.cut(text))
        assert list(map(tuple, row["spans"])) == segmenter.spans(text)
        gaps = [1, *segmenter.boundary_probs(text), 1]
        least = [min(gaps[a], gaps[b], *(1 - each for each in gaps[a + 1 : b])) for a, b in row["spans"]]
        assert row["confidence"] == pytest.approx(least, abs=1e-3)


def test_conllu_keeps_the_spaces(segment):
    sentences = conllu.parse(segment(TEXT, "--format", "conllu"))
    rebuilt = ["".join(word["form"] + " " * (not word["misc"]) for word in each).strip() for each in sentences]
    assert rebuilt == [each.metadata["text"] for each in sentences] == TEXT.split("\n")[::2]


def test_the_user_dictionary(segment, tmp_path):
    (tmp_path / "dict.txt").write_text("们今天\n", "utf-8")
    assert " 们今天 " in segment(TEXT, "--user-dict", str(tmp_path / "dict.txt"))


def test_every_option_for_the_users_words(segment, tmp_path):
    (tmp_path / "a.txt").write_text("WiFi密码\n们喜\n", "utf-8")
    (tmp_path / "b.txt").write_text("学习 0\n", "utf-8")
    text, files = "wifi密码 我们喜欢学习 云杉茶 感谢@山间小茶馆", [tmp_path / "a.txt", tmp_path / "b.txt"]
    flags = [*(f"--user-dict={file}" for file in files), "--add-word=云杉茶", r"--keep=@\S+", "--ignore-case"]
    words = segment(text, *flags, "--dict-mode=prefer").split()
    assert (words[:6], words[-1]) == (["wifi密码", "我们", "喜欢", "学", "习", "云杉茶"], "@山间小茶馆")
    assert "们喜" in segment(text, *flags).split()


def test_sentences_and_search(segment):
    assert segment("好。 走吧！\n\n对", "--sentences").replace(" ", "") == "好。\n走吧！\n\n对\n"
    flags = "--search", "--add-word=云杉茶", "--add-word=杉茶"
    rows = [json.loads(line) for line in segment("山\n\n 云杉茶", *flags, "--format=jsonl").splitlines()]
    assert (rows[2]["words"][0], rows[2]["words"][-1], rows[2]["spans"][-1]) == ("云杉茶", "杉茶", [2, 4])
    assert segment("山\n\n 云杉茶", *flags).splitlines() == [" ".join(row["words"]) for row in rows]


def test_terms(segment, sample_model, capsys):
    expected = cws.load(sample_model).terms_batch(TEXT.split("\n"))
    assert segment(TEXT, "--terms").splitlines() == list(map(" ".join, expected))
    assert [json.loads(line)["terms"] for line in segment(TEXT, "--terms", "--format=jsonl").splitlines()] == expected
    with pytest.raises(SystemExit):
        segment(TEXT, "--terms", "--format=conllu")
    assert "--terms gives words that overlap" in capsys.readouterr().err


@pytest.mark.parametrize("format", ["words", "jsonl"])
@pytest.mark.parametrize("flags", [[], ["--search"], ["--terms"]])
def test_a_line_that_is_written_in_stretches_is_the_same(segment, monkeypatch, format, flags):
    arguments = "。。。。" + TEXT, f"--format={format}", "--add-word=图书馆学习", "--add-word=学习", *flags
    whole = segment(*arguments)
    monkeypatch.setattr("cws.runtime.segmenter.output._STRETCH", 2)
    monkeypatch.setattr("cws.runtime.segmenter.output._LONG_LINE", 5)
    assert segment(*arguments) == whole


def test_in_place_keeps_mode_and_compression(segment, tmp_path):
    expected, path = segment(TEXT), tmp_path / "文 本.txt"
    path.chmod(0o640)
    segment(gzip.compress(TEXT.encode()), "-o", str(path))
    assert (gzip.decompress(path.read_bytes()).decode(), path.stat().st_mode & 0o777) == (expected, 0o640)


def test_the_dictionary_and_the_model_are_no_outputs(segment, sample_model, tmp_path, capsys):
    (tmp_path / "dict.txt").write_text("云杉茶\n", "utf-8")
    (tmp_path / "link").symlink_to("dict.txt")
    for output in (tmp_path / "link", sample_model / "model.json"):
        before = output.read_bytes()
        with pytest.raises(SystemExit):
            segment(TEXT, "--user-dict", str(tmp_path / "dict.txt"), "-o", str(output))
        assert "would overwrite" in capsys.readouterr().err
        assert output.read_bytes() == before


def test_sigterm_leaves_nothing(sample_model, tmp_path):
    command = [sys.executable, "-m", "cws.segment", sample_model, "-o", tmp_path / "out.txt"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write("我们喜欢学习\n".encode() * 20_000)  # more than a pipe holds, so the work has begun
        process.stdin.flush()
        assert len(os.listdir(tmp_path)) == 1
        process.send_signal(signal.SIGTERM)
        assert (process.wait(60), process.stderr.read(), os.listdir(tmp_path)) == (143, b"", [])


def test_bad_bytes_leave_the_output_file_as_it_was(segment, tmp_path, capsys):
    (tmp_path / "out.txt").write_text("earlier")
    with pytest.raises(SystemExit):
        segment(TEXT.encode() * 3 + b"\n\xff\n", "-o", str(tmp_path / "out.txt"))
    assert "文 本.txt:8:" in capsys.readouterr().err
    assert (tmp_path / "out.txt").read_text() == "earlier"


def test_a_pipe_is_answered_line_by_line_and_may_close(sample_model):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-m", "cws.segment", sample_model]
    with subprocess.Popen(command, env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"}, bufsize=0, **pipes) as process:
        for _ in range(2):
            process.stdin.write("我们喜欢学习\n".encode())
            assert process.stdout.readline().decode() == "我们 喜欢 学习\n"
        process.stdout.close()
        process.stdin.write("我们喜欢学习\n".encode())
        process.stdin.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")
