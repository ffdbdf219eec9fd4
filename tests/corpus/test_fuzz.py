"""Any input gives a result or an ``InputError``, and what we write we read back.

``CWS_FUZZ=100`` tries a hundred times as many inputs, and new ones each time.
"""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

import cws.corpus
from cws.corpus.corpus import Corpus
from cws.corpus.formats.partial import format_partial
from cws.corpus.formats.registry import FORMATS
from cws.corpus.formats.tokens import set_labels
from cws.corpus.formats.wordlist import LIST_FORMATS, read_dictionary
from cws.corpus.read import RAW_FORMATS, read_corpus, read_partial, read_raw
from cws.corpus.wiki.extract import Options, convert
from cws.corpus.wiki.marks import MARKS
from cws.corpus.wiki.page import Site
from cws.corpus.wiki.sentences import clean_sentences, labelled
from cws.corpus.wiki.wikitext import HIDDEN_NAMESPACES, marked_wikitext
from cws.corpus.write import KEEP_TAGS, format_corpus, header
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, OPEN, to_text

SCALE = int(os.environ.get("CWS_FUZZ", "1"))
SEEDS = [
    "我 喝 绿茶\n图书馆 开门\n",
    "我/r [喝/v 绿茶/n]nt\n茶/n\n",
    "绿\tB-LOC\n茶\tI-LOC\n\n好\tO\n",
    "绿/B 茶/E 好/S\n",
    "# text = 茶\n1-2\t绿茶\t_\t_\t_\n1\t绿\t_\tX\t_\n2\t茶\t_\tX\t_\n",
    '{"id": 1, "tokens": ["我", "喝"], "pos": ["r", "v"]}\n{"id": 2, "tokens": ["茶"], "pos": ["n"]}\n',
    '{"data": [\n{"text": "我 喝", "a": {"word": "茶"}},\n{"text": "茶"}]}\n',
    '{"茶": 3, "水": [4, "n"]}\n',
    "[('我', 'r'), ('喝', 'v')]\n",
    '标题\n\nid,text,tags\n1,"我 喝",r v\n2,茶 好,n a\nTotal,,\n',
    "sent,word,pos\n1,我,r\n1,喝,v\n2,茶,n\n2,好,a\n",
    "词语;词频\n云杉茶;3.000\n雾岭;7\n",
    "1\t云杉茶\t30\n2\t雾岭\t7\n3\t茶\t1\n",
    "云杉茶 3 n\n# 注\n雾岭\n茶 茶 [cha2] /tea/\n",
    "我/ 喝/ 绿茶\nฉัน|กิน|<NE>ข้าว</NE>|\n",
    "[我, 喝, 绿茶]\n",
    "猫\t名詞,一般\nが\t助詞,格\nEOS\n",
    "猫/名詞/ねこ が/助詞/が\n",
    "我(Nh)　喝(VC)[+nom]\n",
    "<S ID=1>\n( (IP (PN 我)\n (VV 喝)) )\n</S>\n",
    "他在[[北京]]上{{大学}}了|吗\n",
    "他 在|北-京/名詞|上\n",
]
PIECES = [
    *"\n\n\t  ,;|/\\\"'[]{}()<>#:=_-.&*01BO茶ก\r\0\x1c\ufeff\u3000²٣",
    *["EOS", "text", "word", "null", "\\ud83d", "&#0;", "&#xd800;", "[[", "]]", "{}", "[]", '""', "1e999", "9" * 30],
]
WIKI = [
    *"|=:\n *#'茶乾。",
    *["{{", "}}", "[[", "]]", "-{", "}-", "{|", "|}", "le", "ill", "tsl", "1=", "en:", "''", "&#xfdd0;", "&#xfdd5;"],
    *["<ref>", "</ref>", "<!--", "-->", "<b>", "</b>", "<nowiki>"],
]


def fuzzed(examples):
    checks = list(HealthCheck)
    return settings(
        max_examples=examples * SCALE,
        derandomize=SCALE == 1,
        database=None,
        deadline=None,
        suppress_health_check=checks,
    )


@st.composite
def damaged(draw):
    """A sound file with pieces put in, taken out or repeated."""
    text = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 3, 10, 100]))
        text = text[:start] + draw(st.sampled_from([*PIECES, "", "", text[start:end] * 3])) + text[end:]
    return text


def assert_sound(corpus):
    text = to_text(corpus.chars)
    assert text.encode().decode().split() == [text]
    assert (corpus.lengths > 0).all()
    assert (corpus.cuts[corpus.offsets[1:] - 1] == CUT).all()
    assert len(corpus.lines) == len(corpus)
    assert corpus.labels is None or 0 <= corpus.labels.min() <= corpus.labels.max() < len(corpus.label_names)


def read_words_soundly(path, **options):
    for entry in read_dictionary(path, **options):
        assert entry.word.encode().decode().split() == [entry.word]
        assert entry.count is None or entry.count >= 0
    return []


READERS = {
    "corpus": (lambda path, **options: [read_corpus(path, training=True, **options)], FORMATS),
    "raw": (read_raw, RAW_FORMATS),
    "partial": (read_partial, ("cws", "kytea")),
    "words": (read_words_soundly, LIST_FORMATS),
}


@pytest.mark.parametrize("kind", READERS)
@fuzzed(200)
@given(
    content=damaged() | damaged() | damaged() | st.binary(max_size=20),
    column=st.sampled_from([None, None, 2, "text"]),
    data=st.data(),
)
def test_a_result_or_one_line(file, kind, content, column, data):
    read, formats = READERS[kind]
    for format in ("auto", data.draw(st.sampled_from(formats))):
        try:
            chunks = list(read(file(content), format=format, column=column))
        except InputError as error:
            assert len(str(error).encode().splitlines()) == 1
        else:
            for chunk in chunks:
                assert_sound(chunk)


@fuzzed(200)
@given(st.lists(st.sampled_from(WIKI), max_size=20).map("".join))
def test_wikitext_leaves_no_mark_of_ours(source):
    sentences = list(clean_sentences(marked_wikitext(f"山高{source}水长", HIDDEN_NAMESPACES, Counter()), Counter()))
    lines = format_partial(labelled(sentences, 3)) if sentences else []
    page = f"<page><ns>0</ns><revision><text><![CDATA[山高{source}水长]]></text></revision></page>"
    assert not re.search(f"[{MARKS}\ufdd4\ufdd5]", "".join(lines) + convert(Site("xml", True), [page], Options())[0])


# Most words are ordinary, as they are in a corpus: how tags are written inside a container is told by the majority.
ODD = st.text("茶𠮷/_#|,;\"'()[]<>&\\-1BO", min_size=1, max_size=3)
SENTENCES = st.lists(
    st.lists(ODD, min_size=1, max_size=3).map(lambda words: ["我", "爱", "喝", "绿茶"] * 5 + words),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("format", FORMATS)
@fuzzed(25)
@given(sentences=SENTENCES, tagged=st.booleans())
def test_what_is_written_is_read_back(file, format, sentences, tagged):
    corpus = Corpus.from_words(sentences)
    if tagged:
        lengths = np.diff(corpus.word_offsets())
        set_labels(corpus, np.arange(len(lengths)) % 3, ["NN", "VV", "Nh"], lengths)
    try:
        lines = header(corpus, format) + format_corpus(corpus, format)
    except InputError:
        reject()
    again = read_corpus(file("\n".join(lines) + "\n"), format)
    assert again.sentences() == sentences
    if tagged and format in KEEP_TAGS:
        assert (again.label_names, again.labels.tolist()) == (corpus.label_names, corpus.labels.tolist())
    else:
        assert again.labels is None


@pytest.mark.parametrize("format", ["cws", "kytea"])
@fuzzed(50)
@given(st.lists(st.tuples(st.sampled_from('茶𠮷\\|[]{}-?/&，a"'), st.sampled_from([CUT, JOIN, OPEN])), max_size=9))
def test_partial_labels_are_read_back(file, format, units):
    corpus = Corpus.from_texts(["绿" + "".join(char for char, _ in units) + "茶"])
    corpus.cuts[:-1] = [JOIN, *(cut for _, cut in units)]
    (again,) = read_partial(file(format_partial(corpus, format)[0]), format)
    assert (again.texts(), again.cuts.tolist()) == (corpus.texts(), corpus.cuts.tolist())


def test_no_pattern_has_a_possessive_group():
    """Python's ``re`` gets those wrong before 3.11.5, as in Debian 12. Atomic groups do the same and are sound."""
    sources = {path.name: path.read_text("utf-8") for path in Path(cws.corpus.__file__).parent.rglob("*.py")}
    assert "wikitext.py" in sources
    assert [name for name, text in sources.items() if re.search(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+", text)] == []
