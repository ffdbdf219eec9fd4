import pytest

from cws.__main__ import main
from cws.corpus.formats.registry import FORMATS
from cws.corpus.write import KEEP_TAGS

TAGGED = "我/PN 喝/VV 绿茶/NN\n图书馆/NN 开门/VV\n"


@pytest.fixture
def corpus(tmp_path):
    (tmp_path / "a.txt").write_text(TAGGED, "utf-8")
    return str(tmp_path / "a.txt")


@pytest.mark.parametrize("format", FORMATS)
def test_there_and_back_with_no_format_named(corpus, tmp_path, capsys, format):
    main(["convert", corpus, "--to", format, "-o", str(tmp_path / "b")])
    assert ("tags were left out" in capsys.readouterr().err) == (format not in KEEP_TAGS)
    main(["convert", str(tmp_path / "b"), "--to", "slash" if format in KEEP_TAGS else "words"])
    assert capsys.readouterr().out == (TAGGED if format in KEEP_TAGS else "我 喝 绿茶\n图书馆 开门\n")


@pytest.mark.quick
def test_the_suffix_chooses_the_format(corpus, tmp_path):
    main(["convert", corpus, corpus, "-o", str(tmp_path / "b.csv")])
    assert (tmp_path / "b.csv").read_text("utf-8") == "words,tags\n" + "我 喝 绿茶,PN VV NN\n图书馆 开门,NN VV\n" * 2


def test_a_word_that_the_format_would_lose_is_refused(tmp_path, capsys):
    (tmp_path / "a.txt").write_text("我 爱 喝 a|b 绿茶 。\n", "utf-8")
    with pytest.raises(SystemExit):
        main(["convert", str(tmp_path / "a.txt"), "--to", "bars", "-o", str(tmp_path / "b")])
    assert capsys.readouterr().err == 'the bars format would lose the word "a|b"; use conllu or jsonl\n'
    assert not (tmp_path / "b").exists()
