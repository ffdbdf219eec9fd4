import bz2
import gzip
import json
import random
import tracemalloc
from xml.sax.saxutils import escape

import pytest

from cws.cli.wiki import main
from cws.corpus.read import read_partial
from cws.corpus.wiki import dump, extract

TEXT = "他在[[圖書館]]喝'''綠茶'''。<ref>出處</ref>"
LINE = "他在[[图书馆]]喝[[绿茶]]。"


def page(*revisions, namespace=0, extra=""):
    texts = "".join(f'<revision><text xml:space="preserve">{escape(text)}</text></revision>' for text in revisions)
    return f"<page><title>題</title><ns>{namespace}</ns>{extra}{texts}</page>\n"


def export(*pages, language="zh"):
    names = '<namespaces><namespace key="6" case="first-letter">Bild</namespace></namespaces>'
    root = f'<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/" xml:lang="{language}">'
    return f"{root}<siteinfo>{names}</siteinfo>\n{''.join(pages)}</mediawiki>\n"


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *flags):
        (tmp_path / "dump").write_bytes(content.encode() if isinstance(content, str) else content)
        main([str(tmp_path / "dump"), "-j1", *map(str, flags)])
        captured = capsys.readouterr()
        return captured.out.splitlines(), captured.err

    return run


HTML = '<!DOCTYPE html><meta charset="{}"><p>他在<a href="a">圖書館</a>喝<em>綠茶</em>。'


@pytest.mark.parametrize(
    "content",
    [
        export(page(TEXT)),
        export(page("舊的版本。", TEXT + "[[Bild:a.png|圖片說明]]")),
        export(page(TEXT)).replace("\n", "\r\n").encode("utf-8-sig"),
        export(page(TEXT)).encode("utf-16"),
        ('<?xml version="1.0" encoding="GBK"?>' + export(page(TEXT))).encode("gbk"),
        gzip.compress(export(page(TEXT)).encode()),
        b"".join(bz2.compress(part.encode()) for part in export(page(TEXT)).partition("<page>")),
        json.dumps({"title": "題", "text": TEXT}),
        json.dumps({"source_text": TEXT, "text": "別的文字", "namespace": 0}, ensure_ascii=False) + "\r\n\n",
        HTML.format("big5").encode("big5"),
        HTML.format("big5"),
    ],
    ids=range(11),
)
def test_every_layout_gives_the_same_line(run, content):
    lines, messages = run(content)
    assert lines == [LINE]
    assert "cut off" not in messages


def test_only_chinese_is_simplified(run):
    assert run(export(page("東京の図書館"), language="ja"), "--format", "raw")[0] == ["東京の図書館"]
    assert run(json.dumps({"text": "東京の図書館"}), "--format", "raw")[0] == ["東京の図書館"]
    assert run(export(page(TEXT)), "--format", "raw", "--no-simplify")[0] == ["他在圖書館喝綠茶。"]


def test_dropped_pages_are_counted(run):
    pages = [page(TEXT, namespace=4), page("#重定向 [[茶]]"), page(TEXT, extra='<redirect title="茶"/>'), page(TEXT)]
    lines, messages = run(
        export(*pages, page("甲").replace("甲", "&\x01"), page(TEXT).replace("</page>", ""), page(TEXT))
    )
    assert lines == [LINE] * 2
    for count in ("2 sentences from 2 pages", "2 redirects", "1 in other namespaces", "2 malformed", "2 references"):
        assert count in messages


@pytest.mark.parametrize("layout", ["xml", "json"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: bz2.compress(data, 1)])
def test_a_cut_off_dump_keeps_its_complete_pages(run, layout, pack):
    texts = [f"{TEXT}<!--{random.Random(seed).randbytes(2000).hex()}-->" for seed in range(101)]
    whole = export(*map(page, texts)) if layout == "xml" else "\n".join(json.dumps({"text": text}) for text in texts)
    packed = pack(whole.encode())
    lines, messages = run(packed[: len(packed) * 3 // 4])
    assert 45 <= len(lines) <= 75 and set(lines) == {LINE}
    assert f"cut off; kept its {len(lines)} complete pages" in messages


def test_pathological_pages_are_skipped(run, monkeypatch):
    monkeypatch.setattr(extract, "PAGE_SECONDS", 0.2)
    monkeypatch.setattr(dump, "PAGE_CHARS", 600_000)
    lines, messages = run(export(page("{{a|<b>[[c|" * 30_000), page("山" * 900_000), page(TEXT)))
    assert lines == [LINE]
    assert "1 too slow to parse" in messages and "1 too large" in messages


def test_tags_that_straddle_blocks_and_several_jobs(run, monkeypatch):
    content = export(*(page("舊的版本。", f"第{number}篇有[[連結]]。") for number in range(60)))
    expected = [f"第{number}篇有[[连结]]。" for number in range(60)]
    monkeypatch.setattr(dump, "BLOCK_BYTES", 28)
    monkeypatch.setattr(extract, "BATCH_CHARS", 300)
    assert run(content, "--simplify")[0] == run(content, "--simplify", "-j2")[0] == expected


def test_memory_is_flat(tmp_path):
    (tmp_path / "dump").write_text(export(*[page("x" * 10_000)] * 3000, page(*["x" * 10_000] * 3000)))
    tracemalloc.start()
    count = sum(1 for _ in dump.Dump(tmp_path / "dump").pages())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 3001 and peak < 15e6  # the file has 60 MB


@pytest.mark.parametrize("format", ["cws", "kytea"])
def test_outputs_are_read_back(run, tmp_path, format):
    output, lexicon = tmp_path / "partial.txt", tmp_path / "words.txt"
    run(export(page(TEXT), page(TEXT)), "-o", output, "--lexicon", lexicon, "--format", format)
    (corpus,) = read_partial(output)
    assert corpus.texts() == ["他在图书馆喝绿茶。"] * 2
    assert corpus.cuts.tolist() == [2, 1, 0, 0, 1, 1, 0, 1, 1] * 2
    assert lexicon.read_text("utf-8") == "图书馆 2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "is empty"), ("普通文本", "not a dump"), (export(page("English only.")), "no Chinese")],
)
def test_a_useless_file_leaves_the_output_alone(run, tmp_path, capsys, content, message):
    (tmp_path / "out").write_text("old")
    with pytest.raises(SystemExit):
        run(content, "-o", tmp_path / "out")
    assert message in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "old"


def test_the_dump_is_never_overwritten(run, tmp_path, capsys):
    with pytest.raises(SystemExit):
        run(export(page(TEXT)), "-o", tmp_path / "dump")
    assert "overwritten" in capsys.readouterr().err


@pytest.mark.parametrize("opening", ["", "{{Infobox|a=1}}\r\n", "<!-- note -->\n", "== 標題 ==\n"])
def test_a_file_of_wikitext_is_a_page(run, opening):
    assert run(opening + TEXT)[0] == [LINE]


def test_a_folder_of_pages(tmp_path, capsys):
    pages = {"a.txt": TEXT, "b.txt": "", "c.txt": "#REDIRECT [[茶]]", "d.txt": "他喝茶。", ".hidden": TEXT}
    for name, text in pages.items():
        (tmp_path / name).write_text(text, "utf-8")
    main([str(tmp_path), "-j1"])
    captured = capsys.readouterr()
    assert captured.out.splitlines() == [LINE, "他喝茶|。"]
    assert "1 redirects" in captured.err
