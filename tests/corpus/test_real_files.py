"""Layouts that other tools and data sets have. Each gives the clean file's words, or one line that names the cause."""

import csv
import io
import json
import random
from itertools import product

import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.formats.wordlist import read_dictionary
from cws.corpus.read import read_corpus, read_partial, read_raw
from cws.corpus.write import format_corpus, header
from cws.errors import InputError

SENTENCES = [
    "今天 的 天气 很 好 ， 我们 出去 走 一 走 。",
    "图书馆 周末 开门 ， 欢迎 大家 来 看 书 。",
    "他 爱 喝 绿茶 ！",
]
WORDS = [sentence.split() for sentence in SENTENCES]


def tags(words, single="S"):
    return "".join(single if len(word) == 1 else "B" + "M" * (len(word) - 2) + "E" for word in words)


def lines(write):
    return "".join(write(words) + "\n" for words in WORDS)


def rows(form, single="S", end=""):
    return "".join("".join(map(form.format, "".join(words), tags(words, single))) + end for words in WORDS)


def table(cell):
    text = io.StringIO()
    csv.writer(text).writerows([("id", "tokens"), *enumerate(map(cell, WORDS))])
    return text.getvalue()


LAYOUTS = {
    "NumPy in a cell": table(lambda words: str(np.array(words))),
    "NumPy, wrapped": table(lambda words: np.array2string(np.array(words), 20)),
    "NumPy's repr": table(lambda words: np.array_repr(np.array(words, object), 30)),
    "NumPy's strings": table(lambda words: str(list(np.array(words)))),
    "NumPy in one column": "tokens\n" + lines(lambda words: str(np.array(words))),
    "NumPy in JSON": lines(lambda words: json.dumps({"cut": str(np.array(words))})),
    "NumPy on lines": lines(lambda words: np.array2string(np.array(words), 30)),
    "lines of tags": lines(lambda words: " ".join("".join(words)) + "\n" + " ".join(tags(words))),
    "lines of tags, unspaced": lines(lambda words: f"{''.join(words)}\n{tags(words)}\n"),
    "lines of tags, lower case": lines(lambda words: "".join(words) + "\n" + "\t".join(tags(words).lower())),
    "tags in a cell": lines(lambda words: f"{''.join(words)}\t{tags(words)}"),
    "readings": lines(" ".join).replace("的", "的{de5}").replace("好", "好{hao3}"),
    "readings and tags": lines(lambda words: "/n ".join([*words, ""])).replace("的", "的{de5}"),
    "BMEO": rows("{}\t{}\n", "O", "\n"),
    "BMEO after slashes": rows("{}/{} ", "O", "\n"),
    "no blank lines": rows("{} {}\n"),
    "numbered characters": rows("{}0\t{}\n", end="\n"),
    "zero-width spaces": lines("\u200b".join),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(file, caplog, name):
    assert read_corpus(file(LAYOUTS[name]), training=True).sentences() == WORDS
    assert "WARNING" not in caplog.text


def test_sentences_with_no_blank_line_keep_their_lines(file):
    assert read_corpus(file(rows("{} {}\n"))).lines.tolist() == [1, 17, 33]


@pytest.mark.parametrize(("space", "between"), list(product("\u3000 \xa0", "\t ")))
def test_a_space_as_the_token_of_a_row(file, space, between):
    cells = [("绿", "h", "B"), ("茶", "h", "I"), (space, "y", "B"), ("好", "h", "B"), ("喝", "h", "I")]
    corpus = read_corpus(file("".join(between.join(row) + "\n" for row in cells)))
    assert (corpus.words(), corpus.spaced_texts()) == (["绿茶", "好喝"], ["绿茶 好喝"])


def test_a_space_that_was_stripped_from_its_row(file):
    with pytest.raises(InputError, match=':3: "y" starts a row that lacks a column'):
        read_corpus(file("绿 h B\n茶 h I\ny B\n好 h B\n"))


def test_weibo_ner(file):
    text = "在0\tO\n杭0\tB-GPE.NAM\n州1\tI-GPE.NAM\n20\tO\n01\tO\n天10\tO\n"
    assert read_corpus(file(text)).words() == ["在", "杭州", "2", "0", "天"]
    assert read_corpus(file("在 O\n2020 B-DATE\n年 I-DATE\n")).words() == ["在", "2020年"]


def test_entities_with_no_types_are_no_words(file):
    text = "".join(f"{char} {tag}\n" for char, tag in zip("我们明天要去北京看看他", "OOOOOOBEOOO", strict=True))
    assert read_corpus(file(text)).label_names == ("ENTITY", "O")


def test_an_excerpt_may_start_and_end_anywhere(file):
    excerpt = rows("{} {}\n", end="\n").splitlines(keepends=True)[1:-3]
    assert read_corpus(file("".join(excerpt))).words() == ["天", *WORDS[0][1:], *WORDS[1], "他", "爱", "喝", "绿"]
    assert read_corpus(file("7\t绿茶\t_\tX\n8\t好\t_\tX\n\n1\t是\t_\tX\n")).texts() == ["绿茶好", "是"]


def combined(*choices):
    return [" ".join(words) for words in product(*choices)]


@pytest.mark.parametrize(
    "sentences",
    [
        combined(
            ["内蒙古自治区", "黑龙江省"],
            ["呼和浩特市", "齐齐哈尔市"],
            ["中山东路88号"],
            ["华贸中心写字楼", "幸福家园小区"],
        )
        * 9,
        combined(
            ["図書館には", "東京大学では"], ["留学生たちが", "研究者達が"], ["集まっていました。", "勉強しています。"]
        )
        * 9,
        combined(
            ["우리들은", "학생들이"], ["도서관에서", "대학교에서,"], ["한국어를"], ["공부했습니다.", "가르칩니다."]
        )
        * 9,
        combined(["học_sinh", "sinh_viên"], ["đi", "thích"], ["trường_học", "Hà_Nội"], ["hôm_nay", "."]) * 9,
        ["học_sinh học sinh_học"],
        ["hoc_sinh hoc sinh_hoc o Ha_Noi ."] * 9,
    ],
)
def test_words_of_other_sizes_and_languages(file, caplog, sentences):
    corpus = read_corpus(file("\n".join(sentences)), training=True)
    assert (corpus.sentences(), corpus.labels) == ([sentence.split() for sentence in sentences], None)
    assert "WARNING" not in caplog.text


def test_a_word_that_names_columns_makes_no_header(file):
    text = "เขา|ไม่|ฟัง|คำ|ของ|แม่|\nฉัน|กิน|ข้าว|\nเธอ|ไป|ตลาด|แต่|เช้า|ทุก|วัน|\nฝน|ตก|\n"
    assert read_corpus(file(text), training=True).words() == text.replace("|", " ").split()


def test_khmer(file):
    text = "ខ្ញុំ\u200bចូលចិត្ត\u200bអាន\u200bសៀវភៅ ។\n" * 3
    assert read_corpus(file(text), training=True).sentences() == [["ខ្ញុំ", "ចូលចិត្ត", "អាន", "សៀវភៅ", "។"]] * 3


@pytest.mark.parametrize(
    "line",
    [
        "床前明月光 疑是地上霜 举头望明月 低头思故乡",
        "你今天去哪里 我不知道啊 那就算了吧",
        "วันนี้อากาศดีมาก เราไม่ได้ไปไหน อยู่บ้านทั้งวันเลยครับ",
    ],
)
def test_clauses_between_spaces_are_no_words(file, line):
    with pytest.raises(InputError, match=r"txt:1: .*data\.raw"):
        read_corpus(file(f"{line}\n" * 50), training=True)


GOOD = random.Random(0).choices(SENTENCES, k=60)
RAW = [sentence.replace(" ", "") for sentence in GOOD]


def alternating(first, second):
    return [line for pair in zip(first, second, strict=True) for line in pair]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ([*GOOD, "你好。", *RAW[:19]], ":61: .* not segmented"),
        (["中华人民共和国主席令", *GOOD, *RAW[:20]], ":62: .* not segmented"),
        ([f"[{line}]" for line in GOOD * 9], ":1: .* bracket"),
        ([*GOOD[:30], *RAW[:20], *GOOD[30:]], ":31: .* not segmented"),
        (alternating(["你好。", *RAW], ["你好 。", *GOOD]), ":1: .* not segmented"),
        (alternating(GOOD, RAW), ":2: .* not segmented"),
        (GOOD + [line.replace(" ", "@n ") for line in GOOD[:10]], ":61: .* another format"),
        (GOOD + [" ".join(line * 2) for line in RAW[:30] if len(line) > 12], ":61: .* every character"),
        (alternating(GOOD, (" ".join("n" for _ in line.split()) for line in GOOD)), ":2: .* tags"),
        (alternating(("1" * len(line) for line in RAW), GOOD), ":1: .* tags"),
    ],
)
def test_parts_that_are_unlike_the_rest(file, caplog, text, message):
    path = file("\n".join(text))
    with pytest.raises(InputError, match=f"txt{message}.*data.format=words"):
        read_corpus(path, training=True)
    for options in ({"training": False}, {"training": True, "format": "words"}):
        caplog.clear()
        assert len(read_corpus(path, **options)) == len(text)
        assert f"txt{message[:3]}" in caplog.text


def test_one_raw_sentence_gets_a_warning(file, caplog):
    read_corpus(file("\n".join([*GOOD * 9, RAW[0] * 5])), training=True)
    assert "txt:541: this line is not segmented" in caplog.text
    read_corpus(file("\n".join([*SENTENCES, "图书馆周末开门。"])), training=True)
    assert "txt:4: this line is not segmented" in caplog.text


TEXT = "我们明天去北京看看"
SPAN = {"start": 5, "end": 7, "text": "北京", "labels": ["LOC"]}


@pytest.mark.parametrize(
    "export",
    [
        json.dumps({"id": 1, "text": TEXT, "label": [[5, 7, "LOC"]]}),
        json.dumps({"text": TEXT, "entities": [{"label": "LOC", "start_offset": 5, "end_offset": 7}]}),
        json.dumps([{"annotations": [{"result": [{"value": SPAN}]}], "data": {"text": TEXT}}], indent=2),
        json.dumps([{"text": TEXT, "label": [SPAN]}], ensure_ascii=False),
        json.dumps({"text": TEXT, "label": {"address": {"北京": [[5, 6]]}}}, ensure_ascii=False),
        f'text,label\n{TEXT},"' + json.dumps([SPAN]).replace('"', '""') + '"',
    ],
)
def test_an_annotation_tools_export_is_named(file, export):
    for read in (read_corpus, lambda path: list(read_partial(path))):
        with pytest.raises(InputError, match="doccano and Label Studio"):
            read(file(export))


def test_spans_do_not_hide_text_or_words(file):
    assert next(read_raw(file(json.dumps({"text": TEXT, "label": [[5, 7, "LOC"]]})))).texts() == [TEXT]
    assert read_corpus(file(json.dumps({"text": SENTENCES[0], "label": [[0, 2, "TIME"]]}))).sentences() == WORDS[:1]


def test_an_array_that_numpy_has_shortened(file):
    with pytest.raises(InputError, match=r':2: .* has "\.\.\." in place of some words'):
        read_corpus(file(f"{np.array(WORDS[0])}\n{np.array(WORDS[0] * 99)}\n"))


@pytest.mark.parametrize("format", ["csv", "tsv"])
def test_no_cell_is_a_formula(file, format):
    sentences = [[first, "是", "什么"] for first in ("=1+1", "+", "@小王", "-", "＝", "'=", "'", "茶")]
    corpus = Corpus.from_words(sentences)
    written = header(corpus, format) + format_corpus(corpus, format)
    assert {line[0] for line in written[1:]} == {"'", "茶"}
    assert read_corpus(file("\n".join(written), f"a.{format}")).sentences() == sentences


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "##\n## A user dictionary, with commas\n##\n\n# nouns\n"
            "日本経済新聞,日本 経済 新聞,ニホン ケイザイ シンブン,カスタム名詞\n"
            "##\n朝青龍,朝青龍,アサショウリュウ,カスタム人名 # a name\n",
            [("日本経済新聞", None, "カスタム名詞"), ("朝青龍", None, "カスタム人名")],
        ),
        ("東京タワー,カスタム名詞,トウキョウタワー\n", [("東京タワー", None, "カスタム名詞")]),
        (
            "舞台藝術,5146,5146,8000,舞台藝術,名詞,普通名詞,一般,*,*,*,ブタイゲイジュツ,舞台芸術,*,*,*,*,*\n"
            "abc,4786,4786,5000,ABC,名詞,固有名詞,一般,*,*,*,エービーシー,ABC,*,*,*,*,*\n",
            [("舞台藝術", None, "名詞"), ("abc", None, "名詞")],
        ),
        (
            "# ids are found\n雾岭,,,10,名詞,固有名詞,*\n#,5,5,10,記号,一般,*\n",
            [("雾岭", None, "名詞"), ("#", None, "記号")],
        ),
        (
            '# Rime dictionary\n---\nname: tea\nversion: "1.0"\nsort: by_weight\n...\n\n'
            "云杉茶\tyun shan cha\t30\n# note\n雾岭\twuling\n茶\tcha\t0\n绿\tlv\t5%\n红茶\t\t7\n",
            [("云杉茶", 30, None), ("雾岭", None, None), ("茶", None, None), ("绿", None, None), ("红茶", 7, None)],
        ),
        (
            "---\nname: tea\ncolumns:\n  - code # keys\n  - text\n  - weight\n...\nysc\t云杉茶\t30\n",
            [("云杉茶", 30, None)],
        ),
        ("teabot ntc 100\n", [("teabot", 100, "ntc")]),
        (
            "云杉茶 nz 30 n 2\n雾岭 place 7\nteabot brand 100\n绿茶\n红茶 n 1\n",
            [
                ("云杉茶", 30, "nz"),
                ("雾岭", 7, "place"),
                ("teabot", 100, "brand"),
                ("绿茶", None, None),
                ("红茶", 1, "n"),
            ],
        ),
    ],
)
def test_other_tools_dictionaries(file, caplog, text, expected):
    assert [entry[:3] for entry in read_dictionary(file(text))] == expected
    assert "WARNING" not in caplog.text
