import pytest

from cws.corpus.formats.wordlist import read_dictionary, read_entries, read_words
from cws.errors import InputError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\ufeff云杉茶\r\n雾岭 3 ns\r\n", {"云杉茶": 0, "雾岭": 3}),
        ("山高水长 \t 541\n\n 雾岭\t地名\n", {"山高水长": 541, "雾岭": 0}),
        ("云杉茶 nz\nC++ 3 nz\niPhone n\n雾岭 ns 7\n茶 2.0", {"云杉茶": 0, "C++": 3, "iPhone": 0, "雾岭": 7, "茶": 2}),
        ("茶 2 n\n茶 3 v", {"茶": 5}),
        ("云杉茶,3,n\n1,250\n好,好", {"云杉茶": 3, "1,250": 0, "好,好": 0}),
        ('"云杉茶","3"\n"雾岭"\t1.2E+03\n"', {"云杉茶": 3, "雾岭": 1200, '"': 0}),
        ("", {}),
    ],
)
def test_layouts(file, text, expected):
    assert read_words(file(text), strict=True) == expected


@pytest.mark.parametrize(
    "entry", ["Green Tea", "green tea", "Green Tea 3 n", "卡拉 OK", "绿 茶", "Green Tea\t3", "Windows 10 Pro"]
)
def test_an_entry_with_a_space(file, caplog, entry):
    path = file(f"云杉茶\n{entry}\n{entry}\n")
    assert read_words(path, strict=True) == {"云杉茶": 0}
    assert len(caplog.records) == 1
    assert "2 in all" in caplog.text
    assert "txt:2: " in caplog.text


def test_a_count_of_zero_is_not_no_count(file):
    entries = read_dictionary(file("中将 0\n\n云杉茶 nz\n雾岭 3 ns\n"))
    assert entries == [("中将", 0, None, 1), ("云杉茶", None, "nz", 3), ("雾岭", 3, "ns", 4)]


CLEAN = [("云杉茶", 3000, "nz"), ("歼20", 30, "n"), ("雾岭", 7, "ns")]


def listed(form, head=""):
    return head + "".join(form.format(*entry, n=n, i=n - 1) + "\n" for n, entry in enumerate(CLEAN, 1))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (listed("{0},{1},{2}"), 3),
        (listed("{0}, {1}, {2}"), 3),
        (listed("{0},{1}.0"), 2),
        (listed("{0},"), 1),
        (listed("{0};{1};{2};"), 3),
        (listed("{0}，{1}"), 2),
        (listed("{0}:{1}"), 2),
        (listed("{0}|{1}"), 2),
        (listed("{0}/{2}").replace("/", "/1/"), 1),
        (listed('"{0}","{1:,}","{2}"'), 3),
        (listed('"{0}"'), 1),
        (listed("'{0}',{1}"), 2),
        (listed("{0},a kind of tea", "Chinese,English\n"), 1),
        (listed("{0};{1}").replace("3000", "3.000"), 2),
        (listed("{0},{1},{2}", "word,count,tag\n"), 3),
        (listed("{0}\t{1}\t{2}", "词语\t词频\t词性\n"), 3),
        (listed("{0} {1}", "word freq\n"), 2),
        (listed("{2},{1},{0}", "POS,Freq,Word\n"), 3),
        (listed("{0},{1}", "品名,销量\n"), 2),
        (listed("{0},{1}", "茶叶调查,\n,\nword,count\n") + "Total,3037\n", 2),
        (listed("{0},{1}", "茶叶调查\n\n"), 2),
        (listed("{0},{1}", "sep=,\n"), 2),
        (listed("{0}", "word\n"), 1),
        (listed("{0}", "自定义词典\n\n词语\n"), 1),
        (listed("{0}", "# note\n#备注\n"), 1),
        (listed("{0} {1}  # note", "# a, b\n"), 2),
        (listed("{i},{0}"), 1),
        (listed("{n}\t{0}\t{1}"), 2),
        (listed("{n}. {0}"), 1),
        (listed("{n}、{0}"), 1),
        (listed("{i},{0},{1}", ",word,count\n"), 2),
        (listed("{i},{0}", ",0\n"), 1),
        (listed("{1},{0}", "id,word\n"), 1),
        (listed("{1:>7} {0}"), 2),
        (listed("{1},{0}"), 2),
        (listed("{1}\t{0}"), 2),
        (listed("{0},yun shan,{1}", "词条,拼音,词频\n"), 2),
        (listed("{0},1285,1285,5000,名詞,一般,*,*,*,*,{0},ヨミ,ヨミ"), 1),
        (listed("{0} {0} [pin1 yin1] /tea, fir/a; b/", "# CC-CEDICT\n#! version=1\n"), 1),
        (listed('{{"word": "{0}", "freq": {1}, "pos": "{2}"}}'), 3),
        (listed('["{0}", {1}]'), 2),
        ('{"云杉茶": 3000,\n"歼20": 30, "雾岭": 7}', 2),
        ('[\n"云杉茶",\n"歼20",\n"雾岭"\n]', 1),
        (listed("\ufeff{0} {1} {2}"), 3),
    ],
)
def test_lists_as_people_have_them(file, text, columns):
    entries = read_dictionary(file(text))
    assert [entry[:columns] for entry in entries] == [entry[:columns] for entry in CLEAN]
    if columns == 1 and "/1/" not in text:
        assert {entry.count for entry in entries} == {None}


@pytest.mark.parametrize(
    "row", ["云杉茶,30.0", "云杉茶, 30", "云杉茶;30", "30 云杉茶", "30,云杉茶", '"云杉茶",30', "云杉茶\t30"]
)
def test_one_row(file, row):
    assert read_words(file(row)) == {"云杉茶": 30}


def test_rows_of_different_kinds(file):
    text = "雾岭\n绿茶 2 n\n歼20,30\n云杉茶,\n红茶, 4\n#话题#\nC#\n#\n约1,250\n白茶 0.2\n黑茶\n"
    expected = {"绿茶": 2, "歼20": 30, "红茶": 4} | dict.fromkeys(
        ["雾岭", "云杉茶", "#话题#", "C#", "#", "约1,250", "白茶", "黑茶"]
    )
    assert {entry.word: entry.count for entry in read_dictionary(file(text))} == expected


def test_cedict_gives_both_scripts(file):
    assert list(read_words(file("雲杉茶 云杉茶 [yun2 shan1 cha2] /fir tea/\n茶 茶 [cha2] /tea/"))) == [
        "雲杉茶",
        "云杉茶",
        "茶",
    ]


def test_a_word_that_is_taken_for_a_heading_is_named(file, caplog):
    assert list(read_words(file("词语\n句子\n"))) == ["句子"]
    assert 'txt:1: "词语" was read as a heading' in caplog.text
    assert list(read_entries(file("词语\n句子\n"), format="text")[0]) == ["词语", "句子"]
    assert list(read_words(file("词语,3\n内容,4\n名称,5\n"))) == ["词语", "内容", "名称"]


def test_the_column_of_words(file):
    path = file("饮品,云杉茶\n饮品,绿茶\n地名,雾岭\n地名,北京\n")
    with pytest.raises(InputError, match=r"column 1 or 2.*data\.column"):
        read_entries(path)
    assert list(read_entries(path, column=2)[0]) == ["云杉茶", "绿茶", "雾岭", "北京"]
    for column in (2, "text"):  # meant for the corpus
        assert read_entries(file("云杉茶,30\n"), column=column)[0] == {"云杉茶": 30}


@pytest.mark.parametrize(
    "text", ["云杉茶,雾岭,绿茶", "云杉茶、雾岭、绿茶", "我 喝 绿茶 。\n" * 20, "<word>云杉茶</word>"]
)
def test_what_is_no_word_list(file, text):
    with pytest.raises(InputError, match=r"data\.lexicon_format"):
        read_words(file(text))
