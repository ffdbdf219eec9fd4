"""``cws segment --column`` adds one column and changes nothing else."""

import csv
import io
import json

import pytest

import cws
from cws.__main__ import main
from cws.corpus.files import streams
from cws.corpus.files.lines import read_blocks_with_ends
from cws.corpus.new_column import add_column
from cws.errors import InputError

TEXTS = ["我喝茶", "", '他说"好",\r\n再见\n', " 空 格 ", "一\r二;三\t四|五"]


def by_character(texts):
    return [" ".join("".join(text.split())) for text in texts]


@pytest.fixture
def added(file):
    def added(content, column="text"):
        return "".join(add_column(read_blocks_with_ends(file(content)), "a", column, by_character))

    return added


@pytest.mark.parametrize("block_bytes", [7, 1 << 20])
@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "utf-16"), ("\t", "utf-8")])
def test_every_row_and_cell_is_kept(added, monkeypatch, delimiter, encoding, block_bytes):
    monkeypatch.setattr(streams, "BLOCK_BYTES", block_bytes)
    rows = [["id", "text", "note"], *([f"00{number}", text, text] for number, text in enumerate(TEXTS))]
    csv.writer(table := io.StringIO(), delimiter=delimiter).writerows(rows)
    written = io.StringIO(added(table.getvalue().encode(encoding)), newline="")
    cells = ["text_words", *by_character(TEXTS)]
    assert list(csv.reader(written, delimiter=delimiter)) == [[*row, new] for row, new in zip(rows, cells, strict=True)]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        (
            "调查\n\nid,Text\n1,绿茶\n\n2\n,\n3,好,,",
            "text",
            "调查\n\nid,Text,Text_words\n1,绿茶,绿 茶\n\n2,,\n,,\n3,好,好\n",
        ),
        ("留言\r绿茶\r", "留言", "留言,留言_words\n绿茶,绿 茶\n"),
        ("text\n[笑]\ntext\n", "text", "text,text_words\n[笑],[ 笑 ]\ntext,t e x t\n"),
        ("id,text\n", "text", "id,text,text_words\n"),
        ("1,绿茶很好\n2,红茶也好\n", "2", "1,绿茶很好,绿 茶 很 好\n2,红茶也好,红 茶 也 好\n"),
        ('id\ttext\n1\t他说"好\n', "2", 'id\ttext\ttext_words\n1\t他说"好\t他 说 " 好\n'),
        (
            '{"n": 1.50, "a": {"b": "\\u7eff茶"}}\r\n\n{}\n',
            "a.b",
            '{"n": 1.50, "a": {"b": "\\u7eff茶"}, "a.b_words": ["绿", "茶"]}\n\n{"a.b_words": []}\n',
        ),
    ],
)
def test_layouts(added, text, column, expected):
    assert added(text, column) == expected


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "\t=1", "＝1"])
def test_no_new_cell_is_a_formula(added, text):
    assert added(f"id,text\n1,{text}\n").splitlines()[1].startswith(f"1,{text},'")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a:1: the file is empty"),
        ("id,body\n1,茶\n", 'no column "text", only "id", "body"'),
        ("text,text_words\n茶,茶\n", '"text_words" already'),
        ("id,text\n1,茶\n2,好,喝\n", "a:3: this row has 3 cells"),
        ('id,text\n1,"茶\n2,好\n', "a:2: a quoted cell"),
        ('{"body": "茶"}\n', 'no field "text", only "body"'),
        ('{"text": "茶"}\n{"text": ["茶"]}\n', "a:2: .* is not text"),
        ('[\n{"text": "茶"}\n]\n', "a:1: .* is not a JSON object"),
    ],
)
def test_refusals(added, text, message):
    with pytest.raises(InputError, match=message):
        added(text)


def test_rows_are_written_before_more_are_read():
    blocks = iter([["id,text\n", "1,绿茶\n"], ["2,红茶\n"]])
    assert next(add_column(blocks, "a", "text", by_character)).endswith("绿 茶\n")
    assert list(blocks) == [["2,红茶\n"]]


def test_the_command(sample_model, file, capsys):
    path = file("".join(json.dumps({"text": text}) + "\n" for text in TEXTS), "a.jsonl")
    main(["segment", str(sample_model), str(path), "--column", "text"])
    captured = capsys.readouterr()
    expected = [{"text": text, "text_words": cws.load(sample_model).cut(text)} for text in TEXTS]
    assert (list(map(json.loads, captured.out.splitlines())), captured.err) == (expected, "")
    with pytest.raises(SystemExit):
        main(["segment", str(sample_model), str(path), "--column", "text", "--format", "conllu"])
