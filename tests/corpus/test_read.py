import conllu
import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.files import lines, streams
from cws.corpus.read import read_corpus
from cws.corpus.write import format_corpus
from cws.errors import InputError

WORDS = [["我", "喝", "绿茶"], ["图书馆", "开门"]]


def row(index, form, upos="_", xpos="_"):
    return f"{index}\t{form}\t_\t{upos}\t{xpos}\t_\t_\t_\t_\t_\n"


def labels(corpus):
    if corpus.labels is None:
        return None
    return " ".join(corpus.label_names[label] for label in corpus.labels[corpus.word_offsets()[:-1]])


SAMPLES = [
    ("我 喝 绿茶\n图书馆 开门\n", None),
    ("我/r 喝/v 绿茶/n\n图书馆/n 开门/v\n", "r v n n v"),
    ("我_r 喝_v 绿茶_n\n图书馆_n 开门_v\n", "r v n n v"),
    ("我/名詞 喝/動詞 绿茶/名詞\n图书馆/名詞 开门/動詞\n", "名詞 動詞 名詞 名詞 動詞"),
    ("我 S\n喝 S\n绿 B\n茶 E\n\n图 B\n书 M\n馆 E\n开 B\n门 E\n", None),
    ("我 x B\n喝 x B\n绿 x B\n茶 x I\n\n图 x B\n书 x I\n馆 x I\n开 x B\n门 x I\n", None),
    ("我 S-r\n喝 S-v\n绿 B-n\n茶 E-n\n\n图 B-n\n书 I-n\n馆 E-n\n开 B-v\n门 E-v\n", "r v n n v"),
    (
        f"# a\n{row(1, '我', 'A')}{row(2, '喝', 'B')}{row(3, '绿茶', 'A')}\n"
        f"{row(1, '图书馆', 'A')}{row(2, '开门', 'B')}",
        "A B A A B",
    ),
]
LAYOUTS = {
    "clean": lambda text: text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no tabs": lambda text: text.replace("\t", " "),
    "doubled": lambda text: text.replace(" ", "  "),
    "ideographic": lambda text: text.replace(" ", "\u3000"),
    "padded": lambda text: "\n\n" + text.replace("\n", " \n") + "\n\n",
    "unfinished": lambda text: text.rstrip(),
    "joined by cat": lambda text: "\ufeff" + text.replace("\n", "\n\ufeff"),
}


@pytest.mark.parametrize(("text", "expected"), SAMPLES)
def test_every_format_in_every_layout_and_encoding(file, text, expected):
    for name, layout in LAYOUTS.items():
        for encoding in ("utf-8", "utf-16", "gb18030"):
            corpus = read_corpus(file(layout(text).encode(encoding)))
            assert (corpus.sentences(), labels(corpus)) == (WORDS, expected), (name, encoding)


def test_lines_and_labels_hold_across_blocks(file, monkeypatch):
    for module in (lines, streams):
        monkeypatch.setattr(module, "BLOCK_BYTES", 8)
    corpus = read_corpus(path := file("\n我/r 喝/v\n\n\n\n\n\n\n\n\n\n茶/n\n好/a"))
    assert (corpus.lines.tolist(), labels(corpus), corpus.where(1)) == ([2, 12, 13], "r v n a", f"{path}:12")


@pytest.mark.parametrize(
    "text",
    [
        "占 1/2 或 3/4",
        "1/2 3/4",
        "见 http://a.org/b https://a.org/c_d",
        "TCP/IP 协议",
        "维生素 B\n维生素 E",
        "1\t我\t喝\t茶",
        "/ _",
        "我 吃 维生素 B",
    ],
)
def test_words_that_resemble_other_formats(file, text):
    assert read_corpus(file(text)).sentences() == [line.split() for line in text.split("\n")]


def test_separators_as_words(file):
    assert read_corpus(file("1/2/m //w 好/a [/w ]/w")).words() == ["1/2", "/", "好", "[", "]"]
    assert read_corpus(file("a_b_NN __PU 好_VA")).words() == ["a_b", "_", "好"]


@pytest.mark.quick
def test_peoples_daily(file):
    text = "19980101-01-001-001/m  [中央/n  电台/n]nt  [/w  说/v  ]/w\n"
    text += "19980101-01-001-002/m\n[[北京/ns 市/n]/ns 政府/n]/nt"
    corpus = read_corpus(file(text))
    assert corpus.sentences() == [["中央", "电台", "[", "说", "]"], ["北京", "市", "政府"]]
    assert labels(corpus) == "n n w v w ns n n"


@pytest.mark.quick
def test_conllu_ranges_empty_nodes_and_spaces(file):
    rows = [
        ("1-2", "他的"),
        (1, "他"),
        (2, "的"),
        ("2.1", "是"),
        (3, "New York"),
        ("4-5", "du"),
        (4, "de"),
        (5, "le"),
        (6, "_"),
    ]
    corpus = read_corpus(file("# text = x\n" + "".join(row(index, form, xpos=f"T{index}") for index, form in rows)))
    assert (corpus.words(), labels(corpus)) == (["他", "的", "New", "York", "du", "_"], "T1 T2 T3 T3 T4 T6")


@pytest.mark.quick
def test_entities(file, caplog):
    corpus = read_corpus(file("-DOCSTART- O\n\n去 O\n北 B-LOC\n京 I-LOC\n沪 B-LOC\n\u3000 O\n12 O\n\n人 I-PER\n"))
    assert corpus.sentences() == [["去", "北京", "沪", "1", "2"], ["人"]]
    assert labels(corpus) == "O LOC LOC O O O"
    assert "txt:10: " in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the corpus is empty"),
        (" \n\n", ":1: the corpus is empty"),
        ("# sent_id = 1\n", ":1: the corpus is empty"),
        ("我/r 喝/v\n\n茶/n 的/", ':3: "的/" has no tag after "/"; for plain words set data.format=words'),
        ("我/r 喝/v\n茶/n 的", ':2: "的" has no tag'),
        ("的 我/r 喝/v", ':1: "的" has no tag'),
        ("我_r 喝_v\n茶_n _n", ':2: "_n" has no word'),
        ("我/r 喝/v\n茶/n 1/2", ':2: "1/2" has a number'),
        ("我 S\n喝\n茶 S", ':2: "喝" has no tag'),
        ("我 S\n喝 Q\n茶 S", ':2: "Q" is not a tag'),
        ("我 B\n喝 S\n绿 B\n茶 E", ':1: "B" is in a word that never ends'),
        ("我 S\n\n茶 E", ':3: "E" cannot start'),
        (row(1, "我") + "2\t喝\n" + row(3, "茶"), ":2: .* has 2 of 10 columns"),
        ("B 绿\nE 茶\n" * 5, ": this looks like character tags"),
        (row(1, "我") + row(3, "茶"), ':2: "3" is not the next'),
        (row(1, "我") + row(2, ""), ":2: the form is empty"),
        (row("1-3", "我") + row(1, "我"), ":1: the range"),
    ],
)
@pytest.mark.quick
def test_errors_name_the_line(file, text, message):
    with pytest.raises(InputError, match="txt" + message):
        read_corpus(file(text))


def test_a_named_format_wins(file):
    assert read_corpus(file("a/b c/d"), "words").words() == ["a/b", "c/d"]
    with pytest.raises(InputError, match="unknown format"):
        read_corpus(file("a"), "xml")


def test_unsegmented_text_gets_a_warning(file, caplog):
    read_corpus(file("山高水长山高水长山高水长山高水长\n" * 20))
    assert "is it segmented" in caplog.text


def test_entities_are_written_as_bio(file):
    text = "去\tO\n北\tB-LOC\n京\tI-LOC\n沪\tB-LOC\n"
    assert format_corpus(read_corpus(file(text)), "columns") == [text]


def test_a_peer_reads_our_conllu(file):
    written = format_corpus(read_corpus(file("我/PRON 喝/VERB\n茶/NOUN")), "conllu")
    first, second = conllu.parse("\n".join(written) + "\n")
    assert [(word["form"], word["upos"]) for word in first] == [("我", "PRON"), ("喝", "VERB")]
    assert (first[0]["misc"], second.metadata) == ({"SpaceAfter": "No"}, {"sent_id": "2", "text": "茶"})
    with pytest.raises(InputError, match="needs parts of speech"):
        format_corpus(Corpus.from_words(WORDS), "slash")


def test_too_many_tags_are_refused_at_the_block_that_passes_the_limit(file, monkeypatch):
    for module in (lines, streams):
        monkeypatch.setattr(module, "BLOCK_BYTES", 40_000)
    text = "".join(f"茶/t{number}\n" for number in range(32_767))
    assert len(read_corpus(file(text)).label_names) == 32_767
    with pytest.raises(InputError, match="over 32,767 different tags"):
        read_corpus(file(text + "茶/n\n" * 20_000 + "茶\n"))
