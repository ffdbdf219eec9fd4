from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cws.corpus.formats.partial import format_partial
from cws.corpus.wiki.extract import Options, convert
from cws.corpus.wiki.marks import MARKS, unmarked
from cws.corpus.wiki.page import Site
from cws.corpus.wiki.sentences import clean_sentences, labelled, link_texts
from cws.corpus.wiki.webpage import marked_html
from cws.corpus.wiki.wikitext import HIDDEN_NAMESPACES, marked_wikitext


def sentences(source, dropped=None):
    dropped = Counter() if dropped is None else dropped
    return list(clean_sentences(marked_wikitext(source, HIDDEN_NAMESPACES, dropped), dropped))


def lines(source, longest_word=3):
    return format_partial(labelled(sentences(source), longest_word))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("他在[[北京]]的[[清华大学]]读书。", "他在[[北京]]的|清华大学|读书|。"),
        ("他爱[[茶叶|绿茶]]和'''红茶'''与''乌龙茶''", "他爱[[绿茶]]和[[红茶]]与[[乌龙茶]]"),
        ("这是'''''云杉茶'''''吗", "这是[[云杉茶]]吗"),
        ("这是'''[[云杉]]茶'''吗", "这是[[云杉]]茶|吗"),
        ("这是<b>云杉</b>的<span class='x'>叶子</span>", "这是[[云杉]]的叶子"),
        ("产量增长3.75吨，很好", "产量增长3.75吨|，|很好"),
        ("产量增长[[3]].75吨了", "产量增长|3.75吨了"),
        ("他们都喜欢[[cat]]s这个词", "他们都喜欢|cats这个词"),
        ("他是[[甲·乙]]吗", "他是|甲·乙|吗"),
        ("请看[https://example.org 官方网站]吧[https://example.org]", "请看|官方网站|吧"),
        ("请看[[:Category:茶|茶类]]吧", "请看[[茶类]]吧"),
        ("他住{{le|雾岭|Fog Ridge}}和{{tsl|en|Fir|云杉镇}}之间", "他住[[雾岭]]和[[云杉镇]]之间"),
        ("他住{{le|雾岭(山)|Fog Ridge|雾岭}}和{{ill|en|Fir|云杉镇}}之间", "他住[[雾岭]]和[[云杉镇]]之间"),
        ("{{信息框}} [[雾岭]]是座山__无目录__\n 这是一行代码", "[[雾岭]]是座山"),
        ("他住{{le|2=Beijing|1=北京}}和{{link-en|北京||北平}}之间", "他住[[北京]]和[[北平]]之间"),
        ("他住{{tsl|en|Fir||云杉}}和{{le|雾岭|Fog|3=山}}之间", "他住[[云杉]]和|山|之间"),
        ("请看[[:en:Tea|茶叶]]和[[wikt:绿茶|绿茶]]吧", "请看[[茶叶]]和[[绿茶]]吧"),
        ("彼は{{仮リンク|霧峰 (山)|en|Fog}}に住む", "彼は[[霧峰]]に住む"),
        ("甲&amp;乙&nbsp;丙&#x4E01;都是", "甲&乙|丙丁都是"),
    ],
)
@pytest.mark.quick
def test_labels(source, expected):
    assert lines(source) == [expected]


def test_short_entities_are_words_only_on_request():
    assert lines("在[[北京]]和[[清华大学]]里", 0) == ["在|北京|和|清华大学|里"]
    assert lines("在[[北京]]和[[清华大学]]里", 4) == ["在[[北京]]和[[清华大学]]里"]


@pytest.mark.parametrize(
    "source",
    [
        "山高{{a|b={{c|[[丁]]}}\n|d=戊\n* 己}}水长。",
        "山高<ref name=a>出处{{cite|x}}</ref>水<ref name=a/>长。",
        '山高<ref name="a/b" />水长。<ref>出处</ref>',
        "山高<!-- 注释\n\n注释 -->水长。",
        "山高[[File:a.jpg|thumb|图中的[[山]]很高]]水长。[[分类:山]][[en:Hill]]",
        "山高[[en:Hill|小山]]水[[ZH-yue:山]]长。",
        "<indicator name=a>优良条目</indicator>山高<section begin=a />水长<section end=a/>。",
        "山高（{{lang|en|high}}）水长（英语：{{x}}）。",
        "山高<math>x^{2}</math>水长。__NOTOC__",
        "== 标题文字 ==\n山高水长。\n* 列表文字\n# 列表{{a}}文字\n: 缩进文字\n 代码文字",
        "{|\n|表格文字\n{|\n|内层文字\n|}\n表格文字\n|}\n山高水长。",
        "{|\n|表格文字\n{{end}}\n\n山高水长。",
        "<table><tr><td>表格文字</td></tr></table>山高水长。<gallery>\na.jpg|图片文字\n</gallery>",
        "山-{高}--{zh-tw:河;zh-cn:水;}-长-{H|zh-cn:甲;zh-tw:乙}-。",
        "山高-{A|zh-hant:河; zh-hans:-{水}-}-长。",
        "山高<nowiki/>水<ruby>长<rt>cháng</rt></ruby>。",
        "山\u200e高\ufdd0水长。",
    ],
)
def test_only_prose_is_left(source):
    assert sentences(source) == ["山高水长。"]


@pytest.mark.parametrize(
    ("simplify", "expected"), [(True, "乾隆说乾清宫很干燥，於梨华来了。"), (False, "乾隆說乾清宫很乾燥，於梨華來了。")]
)
def test_script_is_converted_by_phrase_unless_the_page_forbids_it(simplify, expected):
    page = '{"text": "[[乾隆]]說乾清宫很乾燥，-{於}-梨華來了。"}'
    assert convert(Site("json"), [page], Options("raw", simplify=simplify))[0] == expected + "\n"


def test_unclosed_emphasis_ends_with_its_line():
    assert lines("甲说'''山高水长\n\n乙说''好的''吧") == ["甲说|山高水长", "乙说[[好的]]吧"]


def test_nowiki_is_text():
    assert sentences("写作<nowiki>''甲''</nowiki>就好") == ["写作''甲''就好"]


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("This sentence is mostly 英文 words.", "mostly Latin"),
        ("每 个 字 都 分 开 了", "spaced out"),
        ("这里有[[没关上的链接。", "broken markup"),
        ("读作「{{IPA|a}}」的字。", "with a gap where markup stood"),
        ("山" * 2001, "too long"),
    ],
)
def test_bad_sentences_are_counted(source, reason):
    dropped = Counter()
    assert sentences(source, dropped) == []
    assert dropped[reason] == 1


def test_sentences_end_outside_links_and_titles():
    found = sentences("他说：“好的。”她看[[早安。少女]]和《你好！》了！「はい。」と言った。")
    assert [*map(unmarked, found)] == ["他说：“好的。”", "她看早安。少女和《你好！》了！", "「はい。」と言った。"]


def test_thai_phrases_are_not_spaced_out():
    assert lines("ฉันชอบ[[ภาษาไทย]]มาก และอาหาร") == ["ฉันชอบ|ภาษาไทย|มาก|และอาหาร"]


def test_link_texts():
    assert link_texts(sentences("有[[绿茶]]、[[茶|'''红茶''']]、[[茶]]、[[tea]]、[[甲，乙]]和'''白茶'''")) == [
        "绿茶",
        "红茶",
    ]


def test_html_gives_what_wikitext_does():
    page = """<html><head><title>标题文字</title><script>var a = "<p>脚本文字";</script></head><body>
        <nav><a href="/">导航文字</a></nav><ul><li>列表文字<li>列表文字</ul>
        <p>他在<a href="/b">北京</a>喝<b>绿茶</b><sup class="reference"><a href="#1">[1]</a></sup>。
        <p>山高<img src=a>水长
        <table><tr><td>表格文字</table>甲&amp;乙<br>最后一行</body>"""
    found = list(clean_sentences(marked_html(page, Counter()), Counter()))
    assert found == sentences("他在[[北京]]喝'''绿茶'''。\n\n山高水长\n\n甲&乙\n\n最后一行")


PIECES = [*"山水高长。， \n|*=3.a", "[[", "]]", "{{", "}}", "''", "'''", "<b>", "</b>", "<ref>", "</ref>", "-{", "}-"]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, "山水", "\n{|", "\n|}", "&#10;", "&#xFDD0;", "\u0301"]), max_size=30))
def test_any_markup_gives_a_sound_corpus(pieces):
    found = sentences("".join(pieces))
    if found:
        corpus = labelled(found, 3)
        assert corpus.texts() == ["".join(unmarked(sentence).split()) for sentence in found]
        assert (corpus.cuts[corpus.offsets[1:] - 1] == 1).all()
        assert not set(MARKS) & set("".join(format_partial(corpus)))
