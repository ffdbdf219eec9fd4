import json
import subprocess
import sys
from pathlib import Path

import pytest

import cws
from cws.__main__ import main


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(*contents, options=()):
        for number, content in enumerate(contents):
            (tmp_path / str(number)).write_bytes(content.encode() if isinstance(content, str) else content)
        main(["inspect", *(str(tmp_path / str(number)) for number in range(len(contents))), *options])
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in options else output

    return run


@pytest.mark.quick
def test_a_corpus(inspect):
    content = "id,text\n1,我/r 喝/v 绿茶/n\n2,图书馆/n 开门/v\n3,我/r 喝/v 绿茶/n\n".encode("gbk")
    facts = inspect(content, options=["--json", "-n", "2"])
    assert (facts["encoding"], facts["format"]) == ("gb18030", "csv, column text, then slash")
    assert [facts[key] for key in ("sentences", "words", "characters", "repeated_sentences")] == [3, 8, 13, 1]
    assert (facts["word_lengths"], facts["tags"]) == ({"1": 4, "2": 3, "3": 1}, {"r": 2, "v": 3, "n": 3})
    assert facts["examples"] == [{"line": 2, "text": "我/r 喝/v 绿茶/n"}, {"line": 3, "text": "图书馆/n 开门/v"}]
    assert "1: 50.0%  2: 37.5%  3: 12.5%" in inspect(content)


def test_overlap_ignores_spacing_width_and_paragraphs(inspect):
    test = "他 喝 茶\n１２ 月 开门\n图书馆 周末 早上 九点 开门 。\n"
    train = "12月 开 门\n我 喝 茶 。 图书馆 周末 早上 九点 开门 。\n"
    overlap = inspect(test, train, options=["--json"])["overlap"]
    assert (overlap["sentences_in_other"], overlap["first_on_lines"]) == ({"count": 1, "of": 3}, [2])
    assert overlap["characters_in_other"] == {"count": 17, "of": 20}
    assert overlap["words_not_in_other"] == {"count": 3, "of": 12}
    assert "1 of 3 (33.3%)" in inspect(test, train)


def test_other_kinds_of_file(inspect):
    assert "data.raw" in inspect("我喝绿茶。图书馆开门。\n", options=["--json"])["refused_for_training"]
    assert inspect("我喝绿茶。图书馆开门。\n", options=["--json", "--as", "raw"])["sentences"] == 2
    assert inspect("我[[喝]]绿茶", options=["--json", "--as", "partial"])["labelled_gaps"] == {"count": 2, "of": 3}
    assert "云杉茶 30" in inspect("word,count\n云杉茶,30\n", options=["--as", "lexicon"])
    assert "\x1b" not in inspect("我 \x1b[2J 茶")


def test_no_module_of_the_package_hides_the_standard_one_of_that_name():
    code = "import inspect, dataclasses; print(inspect.isclass(int))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=Path(cws.__file__).parent).strip() == b"True"
