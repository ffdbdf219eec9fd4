import pytest

from cws.corpus.formats.wordlist import read_dictionary, read_words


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
