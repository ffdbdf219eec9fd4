import json
from pathlib import Path

import pytest

from cws.cli.score import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("gold").write_text("我 喝 绿茶\n" * 40, "utf-8-sig")
    Path("output").write_text("我 喝 绿 茶\n\n" * 40, "utf-8")
    Path("words").write_text("我\n喝\n", "utf-16")


@pytest.mark.quick
def test_json(capsys):
    main(["gold", "output", "--words", "words", "--json"])
    expected = {"precision": 1 / 2, "recall": 2 / 3, "f1": 4 / 7, "oov_rate": 1 / 3, "oov_recall": 0, "iv_recall": 1}
    assert json.loads(capsys.readouterr().out) == expected | {"tag_accuracy": 1 / 2}


def test_one_encoding_serves_a_legacy_gold_and_utf8_output(capsys):
    Path("gold").write_text("我 喝 绿茶\n" * 40, "gbk")
    main(["gold", "output", "--json", "--encoding", "gbk"])
    assert json.loads(capsys.readouterr().out)["f1"] == 4 / 7


def test_oov_scores_are_null_with_no_word_list(capsys):
    main(["gold", "output", "--json"])
    assert json.loads(capsys.readouterr().out)["oov_recall"] is None


def test_table_and_a_format_for_each_side(capsys):
    Path("tagged").write_text("我/r 喝/v 绿茶/n\n" * 40, "utf-8")
    main(["tagged", "output", "--format", "slash,words"])
    table = dict(line.split() for line in capsys.readouterr().out.splitlines())
    assert (table["gold"], table["predicted"], table["correct"], table["f1"]) == ("120", "160", "80", "0.571")


def test_comparison(capsys):
    main(["gold", "gold", "--against", "output", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (result["f1"], result["against"]["f1"], result["f1_difference"]) == pytest.approx((1, 4 / 7, 3 / 7))
    assert max(result["z_test"]["p"], result["bootstrap"]["p"]) < 0.001
    main(["gold", "output", "--against", "gold"])
    assert "F1 difference -0.4286" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("我 喝 绿茶\n\n我 喝 红茶\n", 'bad:3: the characters differ from gold:2: "红茶" for "绿茶" at character 3'),
        ("我 喝\n绿茶\n", "bad:1: the characters differ from gold:1: the end for"),
        ("我 喝 绿茶\n", "gold:2: bad ends before this"),
        ("我 喝 绿茶\n" * 41, "bad:41: gold ends before this"),
        ("", "bad:1: the corpus is empty"),
    ],
)
def test_files_that_differ(capsys, text, message):
    Path("bad").write_text(text, "utf-8")
    with pytest.raises(SystemExit, match="1"):
        main(["gold", "bad"])
    out, error = capsys.readouterr()
    assert error.startswith(message)
    assert (out, error.count("\n")) == ("", 1)


def test_gold_in_a_table_against_printed_output(tmp_path, capsys):
    (tmp_path / "gold").write_text("id,甲,乙\n1,我 喝 绿茶,我 喝绿茶\n", "utf-8")
    (tmp_path / "output").write_text("我/ 喝/ 绿/ 茶\n", "utf-8")
    main([str(tmp_path / "gold"), str(tmp_path / "output"), "--json", "--column", "甲"])
    output = capsys.readouterr()
    assert json.loads(output.out)["f1"] == pytest.approx(4 / 7)
    assert "output: read as jieba" in output.err


@pytest.mark.parametrize(
    ("output", "is_doubted"),
    [
        ("我 喝 绿茶 和 红 茶 吧", True),
        ("我 喝 绿茶 和 红茶 吧", False),
        ("我喝 绿茶 和 红 茶 吧", False),
        ("我 喝 绿 茶 和 红 茶 吧", False),
    ],
)
def test_an_output_that_was_given_the_golds_cuts_is_doubted(output, is_doubted, capsys):
    Path("gold").write_text("我 喝 绿茶 和 红茶 吧\n" * 20 + "我们 喜欢\n", "utf-8")
    Path("output").write_text(f"{output}\n" * 20 + "我们 喜欢\n", "utf-8")
    main(["gold", "output"])
    assert ("looks segmented already" in capsys.readouterr().err) == is_doubted
