import random

import numpy as np
import pytest
import regex

from cws.corpus import read
from cws.corpus.corpus import Corpus
from cws.corpus.formats.partial import HEADER, format_partial, with_punctuation
from cws.corpus.read import read_partial, read_raw
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, OPEN


def shown(*chunks):
    """Each sentence with | for a cut and = for a join."""
    marks = {CUT: "|", JOIN: "=", OPEN: ""}
    corpus = Corpus.concatenate(chunks)
    cuts = iter(corpus.cuts.tolist())
    return ["".join(char + marks[next(cuts)] for char in text)[:-1] for text in corpus.texts()]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("他在[[北京]]上{{大学}}了|吗", ["他在|北=京|上大=学了|吗"]),
        ("[[我]][[喝]] 绿茶，好。好", ["我|喝|绿茶，好。好"]),
        ("{{图书}}{{馆员}}", ["图=书馆=员"]),
        (r"a\|b\[[c\\|[1]\d", [r"a|b[[c\|[1]\d"]),
        ("你好，世界。再见 朋友", ["你好|，|世界|。", "再见|朋友"]),
        ("你好\n他|在", ["你好", "他|在"]),
        ("你好，世界|", ["你好，世界"]),
        ("他|在|北-京 上?大-学", ["他|在|北=京上大=学"]),
        (r"東-京/名詞/とうきょう|\-|に/助詞|行 く", ["東=京|-|に|行く"]),
        ("北-京|好\n你 好 ， 世 界", ["北=京|好", "你好|，|世界"]),
        ("北-京-\u3000-好", ["北=京|好"]),
    ],
)
def test_formats_are_told_apart(file, line, expected):
    assert shown(*read_partial(file(line))) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("[[北|京]]", "no path"),
        ("{{Green Tea}}", "no path"),
        ("[[北京", "no partner"),
        ("北京}}", "no partner"),
        ("[[]]", "empty"),
        ("[[北京}}", "no partner"),
    ],
)
def test_bad_labels_name_their_line(file, line, message):
    with pytest.raises(InputError, match=f"txt:3: .*{message}"):
        list(read_partial(file(f"[[你好]]\n\n{line}\n[[再见]]")))


@pytest.mark.parametrize(("line", "message"), [("北-京-", "no path"), ("北京|好", "no mark")])
def test_bad_kytea_lines(file, line, message):
    with pytest.raises(InputError, match=f"txt:3: .*{message}"):
        list(read_partial(file(f"你-好|吗\n再-见\n{line}")))


def test_raw_text_keeps_its_stray_marks_unless_there_is_a_header(file, caplog):
    text = "山高水长\n" * 50 + "新闻|体育，好\n哈哈]]\n在[[北京]]\n"
    (corpus,) = read_partial(file(text))
    assert corpus.texts()[-3:] == ["新闻|体育，好", "哈哈]]", "在北京"]
    assert "txt:51: " in caplog.text
    with pytest.raises(InputError, match="txt:53: "):
        list(read_partial(file(f"{HEADER}\n{text}")))
    assert next(read_partial(file("[[北京]]"), "raw")).texts() == ["[[北京]]"]


def test_a_newer_version_is_refused(file):
    with pytest.raises(InputError, match="upgrade"):
        list(read_partial(file("#cws-partial 2\n好")))


@pytest.mark.parametrize("format", ["cws", "kytea"])
@pytest.mark.quick
def test_round_trip(file, format):
    generator = random.Random(0)
    corpus = Corpus.from_texts(
        "".join(generator.choices("茶𠮷\\|[]{}-?/&，a", k=generator.randint(1, 9))) for _ in range(500)
    )
    inner = np.flatnonzero(corpus.cuts == OPEN)
    corpus.cuts[inner] = generator.choices([CUT, JOIN, OPEN], k=len(inner))
    if format == "kytea":  # it cannot say that a sentence is meant to have no marks
        corpus.cuts[corpus.offsets[:-1][corpus.lengths > 1]] = JOIN
    (again,) = read_partial(file("\n".join(format_partial(corpus, format))))
    assert again.texts() == corpus.texts()
    assert again.cuts.tolist() == corpus.cuts.tolist()


def test_writing(file):
    (corpus,) = read_partial(file("他在|{{北京}}|上{{大学}}了 吗"))
    assert format_partial(corpus) == ["他在[[北京]]上{{大学}}了|吗"]
    assert format_partial(corpus, "kytea") == ["他 在|北-京|上 大-学 了|吗"]


@pytest.mark.parametrize(
    "expected",
    [
        "他说|：|“|好|。|”",
        "产量1,250吨|，|增长3.75%和１２．５",
        "12:30见|,|好|.",
        "等等|……|好|——|是|？！",
        "马克·吐温和ジョン・レノン的e-mail",
        "พ.ศ.2560|(|กทม.|)",
        "O'Neil见http://a.org/b?x=1|，|谢",
        "好|‼\ufe0f啊",
    ],
)
@pytest.mark.quick
def test_punctuation(expected):
    assert shown(with_punctuation(Corpus.from_texts([expected.replace("|", "")]))) == [expected]


def test_punctuation_leaves_given_labels_and_its_argument_alone():
    gold, raw = Corpus.from_words([["《书》", "好"]]), Corpus.from_texts(["好，好", ""])
    assert shown(with_punctuation(gold)) == ["《=书=》|好"]
    assert shown(with_punctuation(raw)) == ["好|，|好", ""]
    assert shown(raw) == ["好，好", ""]


def test_no_cut_inside_a_grapheme_cluster(file):
    text = "".join(random.Random(0).choices("好，。‼）\u0301\u200d\ufe0f👩🏽ำก\u0600", k=5000))
    edges = {match.end() for match in regex.finditer(r"\X", text)}
    (corpus,) = read_partial(file(text))
    assert len(corpus) > 50
    assert set(corpus.word_offsets()[1:].tolist()) <= edges


def test_raw_sentences(file):
    (corpus,) = read_raw(file("他说：“好。”真的吗？！见 a.org/?x 吧\n\n（完）。\n”好"))
    assert shown(corpus) == ["他说：“好。”", "真的吗？！", "见|a.org/?x|吧", "（完）。", "”好"]
    assert corpus.lines.tolist() == [1, 1, 1, 3, 4]
    assert list(read_raw(file(" \n"))) == list(read_partial(file(""))) == []


@pytest.mark.parametrize(("unit", "longest"), [("山高水长，", 256), ("สวัสดี ", 256), ("山高水e\u0301", 1024)])
def test_long_stretches_are_split_and_streamed(file, monkeypatch, unit, longest):
    monkeypatch.setattr(read, "CHUNK_CHARS", 10_000)
    chunks = list(read_raw(file(unit * 10_000)))
    texts = [text for chunk in chunks for text in chunk.texts()]
    assert "".join(texts) == unit.strip() * 10_000
    assert longest / 2 < max(map(len, texts)) <= longest
    assert not any(text.startswith(("\u0301", "，")) for text in texts)
    assert max(len(chunk.chars) for chunk in chunks) < 15_000
