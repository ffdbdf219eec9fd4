"""Files as people have them: each gives the clean file's result, or a refusal that names the key to set."""

import csv
import io
import json
import logging

import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus, read_partial, read_raw
from cws.errors import InputError

WORDS = [["我", "喝", "绿茶", "。"], ["图书馆", "周末", "开门", "。"], ["他", "爱", "喝", "云杉茶", "。"]]
TAGS = [["r", "v", "n", "w"], ["n", "t", "v", "w"], ["r", "v", "v", "nz", "w"]]
NAMES = {"r": "代名詞", "v": "動詞", "n": "名詞", "w": "記号", "t": "名詞", "nz": "名詞"}
NAMED = [[NAMES[tag] for tag in tags] for tags in TAGS]
TEXTS = ["我喝绿茶,也喝红茶。", '他说"图书馆周末开门"。', "他爱喝云杉茶;我不爱。"]


def lines(write, head="", tags=TAGS):
    return head + "".join(write(n, *each) + "\n" for n, each in enumerate(zip(WORDS, tags, strict=True), 1))


def each_word(form, between=" ", around="{}", head="", tags=TAGS):
    def write(number, words, labels):
        parts = (form.format(w=w, t=t, n=number, i=i) for i, (w, t) in enumerate(zip(words, labels, strict=True), 1))
        return around.format(between.join(parts), n=number)

    return lines(write, head, tags)


def places(words):
    return [place for word in words for place in ("S" if len(word) == 1 else "B" + "M" * (len(word) - 2) + "E")]


def by_character(form, between, around="{}", head=""):
    return lines(lambda n, w, t: around.format(between.join(map(form.format, "".join(w), places(w)))), head)


def dumps(value, **options):
    return json.dumps(value, ensure_ascii=False, **options)


PLAIN = {
    "json field": lines(lambda n, w, t: dumps({"id": n, "tokens": w})),
    "json escaped": lines(lambda n, w, t: json.dumps({"uid": f"a{n}", "toks": w, "label": "好评"})),
    "json spaced": lines(lambda n, w, t: dumps({"text": " ".join(w)})),
    "json raw and cut": lines(lambda n, w, t: dumps({"text": "".join(w), "result": " ".join(w)})),
    "json nested": lines(lambda n, w, t: dumps({"data": {"words": w}, "meta": {"source": "web"}})),
    "json places": lines(lambda n, w, t: dumps({"tokens": list("".join(w)), "tags": places(w)})),
    "json text and places": lines(lambda n, w, t: dumps({"text": "".join(w), "label": places(w)})),
    "json array": dumps([{"words": words} for words in WORDS]),
    "json indented": dumps({"version": "1", "data": [{"words": words} for words in WORDS]}, indent=2),
    "json of lists": dumps(WORDS),
    "json of lists, indented": dumps(WORDS, indent=1),
    "json of sentences": dumps([" ".join(words) for words in WORDS]),
    "json fenced": "```json\n// words\n" + lines(lambda n, w, t: dumps({"tokens": w}) + ",") + "```\n",
    "python lists": lines(lambda n, w, t: repr(w)),
    "python dicts": lines(lambda n, w, t: repr({"id": n, "tokens": w})),
    "java lists": each_word("{w}", ", ", "[{}]"),
    "jieba": each_word("{w}", "/ "),
    "jieba tight": each_word("{w}", "/"),
    "jieba loose": each_word("{w}", " / "),
    "jieba trailing": each_word("{w}/", ""),
    "bars": each_word("{w}", "|"),
    "bars loose": each_word("{w}", " | "),
    "BEST": each_word("{w}|", "").replace("绿茶|", "<NE>绿茶</NE>| |").replace("我", "<AB>我</AB>"),
    "a word a cell": each_word("{w}", ",", "{},,"),
    "a word a line": each_word("{w}\n", ""),
    "a word a line, unbroken": each_word("{w}", "\n"),
    "a word a line, EOS": each_word("{w}\n", "", "{}EOS"),
    "slashed places": by_character("{}/{}", " "),
    "places as csv": by_character("{},{}\n", ""),
    "places with a header": by_character("{}\t{}\n", "", head="char\ttag\n"),
    "treebank": each_word("{w}", " ", "<S ID={n}>\n{}\n</S>", "<DOC>\n<DATE>1998</DATE>\n<TEXT>\n") + "</TEXT>\n</DOC>",
    "elements": each_word("{w}", " ", "<s> {} </s>"),
    "ids": each_word("{w}", " ", "s{n}\t{}"),
    "ids, comma": each_word("{w}", " ", "{n},{}"),
    "class last": each_word("{w}", " ", "{},饮食"),
    "treebank with a title": each_word("{w}", " ", "<S ID={n}>\n{}\n</S>", "第一篇\n"),
    "python tuples": lines(lambda n, w, t: repr(tuple(w))),
    "class first": each_word("{w}", " ", "饮食\t{}"),
    "bars in a table": each_word("{w}", "|", "{n},{}", "id,text\n"),
    "lists in a table": lines(lambda n, w, t: f'{n},{"".join(w)},"{w}"', "id,text,tokens\n"),
    "one column": each_word("{w}", " ", '"{}"', "text\n"),
    "one column, no quotes": each_word("{w}", head="words\n"),
    "markdown": each_word("{w}", " ", "| {n} | {} |", "| id | text |\n|---|---|\n"),
    "joined by cat": "\ufeffid,text\n1,我 喝 绿茶 。\n\ufeffid,text\n1,图书馆 周末 开门 。\n2,他 爱 喝 云杉茶 。\n",
}
TAGGED = {
    "json tags": lines(lambda n, w, t: dumps({"words": w, "pos": t})),
    "json objects": lines(lambda n, w, t: dumps([{"word": a, "pos": b} for a, b in zip(w, t, strict=True)])),
    "python pairs": lines(lambda n, w, t: repr(list(zip(w, t, strict=True)))),
    "jieba pairs": each_word("pair('{w}', '{t}')", ", ", "[{}]"),
    "HanLP": each_word("{w}/{t}", ", ", "[{}]"),
    "bars and tags": each_word("{w}/{t}", "|"),
    "Stanford": each_word("{w}#{t}"),
    "bar before the tag": each_word("{w}|{t}"),
    "Sinica": each_word("{w}({t})", "\u3000"),
    "Sinica numbered": each_word("{w}({t})[+nom]", "\u3000", "{n}.\u3000{}\n**********"),
    "a word a line, tabs": each_word("{w}\t{t}\n", ""),
    "a word a line, spaces": each_word("{w} {t}\n", ""),
    "a word a line, slashes": each_word("{w}/{t}\n", ""),
    "LST20": each_word("{w}\t{t}\tO\tI_CLS\n", ""),
    "numbered words": each_word("{i}\t{w}\t{t}\n", ""),
    "sentence ids": each_word("{n},{w},{t}", "\n", head="sentence_id,word,pos\n"),
    "treebank tags": each_word("{w}_{t}", " ", "<S ID={n}>\n{}\n</S>"),
    "trees": each_word("(XP ({t} {w}))", "\n  ", "<S ID={n}>\n( (IP (NP (-NONE- *pro*)) {}) )\n</S>"),
    "a column of tags": lines(lambda n, w, t: f"{' '.join(w)}\t{' '.join(t)}"),
    "slashes in a table": each_word("{w}/{t}", " ", "{n};{}", "id;sentence\n"),
}
JAPANESE = {
    "MeCab": each_word("{w}\t{t},一般,*,*,*,*,{w},ヨミ\n", "", "{}EOS", tags=NAMED),
    "Janome": each_word("{w}\t{t},一般,*,*\n", "", tags=NAMED),
    "ChaSen": each_word("{w}\tヨミ\t{w}\t{t}\t\t\n", "", "{}EOS", tags=NAMED),
    "Juman": each_word("{w} よみ {w} {t} 6 * 0 NIL\n", "", "# S-ID:{n}\n* 0 1D\n{}EOS", tags=NAMED),
    "KyTea": each_word("{w}/{t}/よみ", tags=NAMED),
    "reading first": each_word("{w}/よみ/{t}", tags=NAMED),
}
EXPECTED = [
    (name, text, tags)
    for group, tags in ((PLAIN, None), (TAGGED, TAGS), (JAPANESE, NAMED))
    for name, text in group.items()
]


def tags_of(corpus):
    if corpus.labels is None:
        return None
    labels = iter(corpus.labels[corpus.word_offsets()[:-1]].tolist())
    return [[corpus.label_names[next(labels)] for _ in words] for words in corpus.sentences()]


def texts_of(chunks):
    return [" ".join(words) for words in Corpus.concatenate(list(chunks)).sentences()]


@pytest.mark.parametrize(("name", "text", "tags"), EXPECTED, ids=[name for name, _, _ in EXPECTED])
def test_corpora(file, name, text, tags):
    for content in (text, ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-le")):
        corpus = read_corpus(file(content), training=True)
        assert (corpus.sentences(), tags_of(corpus)) == (WORDS, tags)
    if name not in (
        "a word a cell",
        "class last",
        "json raw and cut",
        "lists in a table",
    ):  # as raw text, these have other readings
        assert texts_of(read_raw(file(text))) == [" ".join(words) for words in WORDS]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("我/ 喝/ 绿茶", "我 喝 绿茶"),
        ("我/喝/绿茶", "我 喝 绿茶"),
        ("我 / 喝 / 绿茶", "我 喝 绿茶"),
        ("['我', '喝', '绿茶']", "我 喝 绿茶"),
        ("我/用/iPhone", "我 用 iPhone"),
        ("男///女/都/爱/New/ /York", "男 / 女 都 爱 New York"),
        ("占/ 1/2/ 或/ // 多", "占 1/2 或 / 多"),
        ("ฉัน|กิน|<NE>ข้าว</NE>|", "ฉัน กิน ข้าว"),
        ("<NE>สมชาย</NE>|กิน| |<AB>กทม.</AB>|", "สมชาย กิน กทม."),
        ("コーパス/名詞/こーぱす", "コーパス"),
        (r"東京/名詞/とうきょう \//補助記号/・ \ /空白/UNK に/助詞/に&ni", "東京 / に"),
        ("詞(Nh)", "詞"),
        ("我(Nh)喝(VC)((PARENTHESISCATEGORY)", "我 喝 ("),
        ("猫\t名詞,一般\n\u3000\t記号,空白\n,\t記号,読点\nEOS", "猫 ,"),
        ('id,text\n1,"产量 1,250 吨 "" 多 """', '产量 1,250 吨 " 多 "'),
        ('id\ttext\n1\t" 好 " 他 说', '" 好 " 他 说'),
        ("text\n好 , 他 说", "好 , 他 说"),
        ("id,text\n1,好 , 他 说 1,250", "好 , 他 说 1,250"),
        ("我 r\n喝 v\n绿茶 n", "我 喝 绿茶"),
        ("我\n喝\n绿茶\n\n", "我 喝 绿茶"),
        ("<s>甲 &amp; 乙 &lt;</s>", "甲 & 乙 <"),
    ],
)
def test_one_sentence(file, text, words):
    assert read_corpus(file(text), training=True).sentences() == [words.split()]


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


SPREADSHEETS = {
    "plain": saved,
    "semicolons": lambda rows: saved(rows, delimiter=";"),
    "tabs": lambda rows: saved(rows, delimiter="\t"),
    "quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "separator line": lambda rows: "sep=;\n" + saved(rows, delimiter=";"),
    "title": lambda rows: saved([["茶叶调查", "", ""], ["", "", ""], *rows]),
    "notes": lambda rows: "# Exported: 2024-01-01\n" + saved(rows),
    "group names": lambda rows: saved([["Details", "", "Values"], *rows]),
    "units": lambda rows: saved([rows[0], ["", "", "-"], *rows[1:]]),
    "empty rows": lambda rows: saved([*rows[:2], [], *rows[2:], ["", "", ""]]),
    "empty column": lambda rows: saved([*row, ""] for row in rows),
    "reversed": lambda rows: saved(row[::-1] for row in rows),
    "index": lambda rows: saved([number - 1 if number else "", *row] for number, row in enumerate(rows)),
    "totals": lambda rows: saved([*rows, ["Total", "", 2]]),
    "no header": lambda rows: saved(rows[1:]),
    "other names": lambda rows: saved([["流水号", "用户留言", "得分"], *rows[1:]]),
}


@pytest.mark.parametrize("way", SPREADSHEETS)
def test_spreadsheets(file, way):
    def table(texts):
        return file(SPREADSHEETS[way]([["ID", "Text ", "label"], *([n, t, n % 2] for n, t in enumerate(texts, 1))]))

    assert read_corpus(table(map(" ".join, WORDS))).sentences() == WORDS
    assert texts_of(read_raw(table(TEXTS))) == TEXTS
    assert texts_of(read_partial(table(["[[我]]喝茶", "图书馆|开门", "他|爱喝"]))) == [
        "我 喝茶",
        "图书馆 开门",
        "他 爱喝",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "".join(dumps({"id": n, "url": "http://a.org", "text": text}) + "\n" for n, text in enumerate(TEXTS)),
        dumps({"title": "茶", "content": "\n".join(TEXTS)}),
        dumps(TEXTS),
        "".join(f"{n},{text}\n" for n, text in enumerate(TEXTS)),
        "".join(f"体育\t{text}\n" for text in TEXTS),
        '<doc id="1" title="茶">\n' + "\n".join(TEXTS) + "\n</doc>\n",
        "\n\ufeff".join(TEXTS),
    ],
)
def test_raw_text(file, text):
    assert texts_of(read_raw(file(text))) == TEXTS
    assert Corpus.concatenate(list(read_partial(file(text)))).texts() == TEXTS


@pytest.mark.parametrize(
    "text",
    ["你好,世界\n早上好,朋友", "新闻|体育", "男/女都行\n和/或", "[笑]好玩\n[哭]不好玩", "<转发>好\n{好}", "1,我喝茶"],
)
def test_raw_text_that_resembles_other_formats(file, text):
    assert texts_of(read_raw(file(text))) == text.split("\n")


def test_the_column_is_named_where_two_could_be_the_text(file):
    table = file("id,问,答\n1,你 喝 什么,我 喝 绿茶\n2,哪里 开门,图书馆 开门\n")
    records = file('{"a": "你 喝 什么", "b": {"c": "我 喝 绿茶"}}', "a.jsonl")
    for path, columns in ((table, ("答", 3, "3")), (records, ("b.c",))):
        for read in (read_corpus, lambda path: list(read_raw(path))):
            with pytest.raises(InputError, match=r"could be in column .* or .*data\.column"):
                read(path)
        for column in columns:
            assert read_corpus(path, column=column).sentences()[0] == ["我", "喝", "绿茶"]
    with pytest.raises(InputError, match='no column "text" of text, only "id", "问", "答"'):
        read_corpus(table, column="text")


def test_one_column_setting_serves_all_files(file, caplog):
    assert read_corpus(file("我 喝 绿茶"), column="tokens").words() == ["我", "喝", "绿茶"]
    assert texts_of(read_raw(file('{"text": "我喝绿茶"}'), column="tokens")) == ["我喝绿茶"]
    assert 'so "text" is read' in caplog.text


def test_a_named_format_is_the_way_out(file):
    text = "1,我喝茶\n2,他喝水\n"
    assert read_corpus(file(text), "words").words() == texts_of(read_raw(file(text), format="text")) == text.split()
    assert next(read_partial(file(text), "raw", raw_format="text")).texts() == text.split()


def test_the_choice_is_shown_and_lines_are_kept(file, caplog):
    caplog.set_level(logging.INFO, "cws")
    corpus = read_corpus(file('标题\n\nid,text\n1,"我/r 喝/v\n茶/n"\n\n2,好/a\n'))
    assert corpus.lines.tolist() == [4, 5, 7]
    assert "read as csv, column text, then slash" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("我喝绿茶\n图书馆开门\n早上好\n", "data.raw"),
        ("你好\n谢谢\n再见\n", "data.raw"),
        ("ฉันกินข้าวที่บ้านทุกวัน วันนี้อากาศดีมากเลย\n" * 3, "data.raw"),
        ('{"text": "我喝绿茶，也喝红茶。"}\n', "data.raw"),
        ("id,text\n1,我喝绿茶\n2,图书馆开门\n", "data.raw"),
        ("绿茶 3 n\n红茶 4 n\n" * 10, "data.lexicon"),
        ("我 r 喝 v 绿茶 n\n" * 10, "word/TAG"),
        ("我=1 喝=2 绿茶=3\n", "full of markup"),
        ("他 在|北-京|上 大-学\n你-好|吗\n", "data.partial"),
        ("\n".join(" ".join(chr(0x4E00 + 5 * n + k) + "茶" for k in range(5)) for n in range(200)), "occurs once"),
        ("\n".join(" ".join(chr(0x4E00 + (n + k) % 99) for k in range(9)) for n in range(99)), "every character"),
        (
            "我/r 喝/v 绿茶/n\n" * 5 + "他 爱 喝 云杉茶\n" * 6,
            ":6: only part .* the slash format.*data.format",
        ),
        ("他 爱 喝 云杉茶\n" * 1401 + "他|爱|喝|云杉茶\n" * 900, ":1402: only part of this is in the bars format"),
        ("▁他 ▁爱 ▁喝 ▁云杉茶\n" * 9, ':1: "▁" sticks to many words'),
        ("他 爱 喝 云杉@@ 茶\n" * 30, '"@" sticks to many words'),
        ("他 喜欢 喝 云杉 ##茶\n" * 30, '"#" sticks to many words'),
        ("0:他 1:爱 2:喝 3:云杉茶\n" * 9, '":" sticks to many words'),
        ("他 爱 喝 云杉茶".encode("unicode_escape").decode() + "\n", "escaped or garbled"),
        ("他 爱 喝 云杉茶".encode("ascii", "xmlcharrefreplace").decode() + "\n", "escaped or garbled"),
        ("他 爱 喝 云杉茶".encode().decode("latin1") + "\n", "escaped or garbled"),
        ("我/r_r 喝/v_v 绿茶/n_n\n我_r/r 喝_v/v\n" + "茶_n 茶/n\n", "data.format"),
        ('{"words": ["我"]}\n{"words": ["茶"\n', ":2: .* is not valid JSON"),
        ('{"words": ["我"]}\n{"id": 2}\n', ':2: this record has no field "words"'),
        ('{"words": ["我", "\\ud83d"]}\n', ":1: .* is half of a character"),
        ('id,text\n1,我 喝\n2,"他 爱\n3,绿茶 好\n', ":3: a quoted cell"),
        ("id,text,label\n1,我 喝,0\n2,他 , 爱,1\n", ":3: this row .* 4 of 3 cells"),
        ("我(Nh) 喝(VC) 茶(Na)\n他 爱(VL)\n", ':2: "他" has no tag'),
        ('{"tokens": ["我", "喝", "绿", "茶"], "labels": [3, 3, 0, 2]}', "a number for each character"),
        ("(IP (PN 我) (VV 喝)\n", ":1: the tree"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(InputError, match=message):
        read_corpus(file(text), training=True)


@pytest.mark.parametrize(
    "text",
    [
        "好",
        "你好",
        "a b c\nd e",
        "ฉัน กิน ข้าว\nมหาวิทยาลัย เปิด",
        "我 O\n们 O\n\n好 O\n\n北 B-LOC\n京 I-LOC",
        "我 , 你 , 他",
    ],
)
def test_small_corpora_can_be_trained_on(file, text):
    assert read_corpus(file(text), training=True).texts()[0][0] == text[0]


def test_a_few_lines_in_another_format_get_a_warning(file, caplog):
    read_corpus(file("我 喝 绿茶\n" * 90 + "我/r 喝/v 绿茶/n\n" * 5))
    assert "txt:91: 5 of the 95 sentences, from this one on, seem to be in another format" in caplog.text


def test_ids_before_the_words_get_a_warning(file, caplog):
    read_corpus(file(each_word("{w}", " ", "{n} {}")))
    assert "start with ids" in caplog.text


def test_a_named_format_is_trained_on_as_it_is(file):
    assert len(read_corpus(file("你好\n谢谢\n再见\n"), "words", training=True)) == 3
