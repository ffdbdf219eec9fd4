import gzip
import subprocess
import sys

import pytest

import cws
from cws.cli.discover import main
from tests.support.story import INVENTED, SET_PHRASE, raw, story

TEXT = raw(story())


@pytest.fixture
def discover(sample_model, capsys):
    def discover(*arguments):
        main([str(sample_model), *map(str, arguments)])
        return capsys.readouterr().out

    return discover


@pytest.mark.quick
def test_the_list_is_a_dictionary_of_the_invented_words(discover, sample_model, file, tmp_path):
    listing = tmp_path / "words.txt"
    discover(file(TEXT), "-o", listing)
    counts = dict(line.split() for line in listing.read_text("utf-8").splitlines())
    assert set(INVENTED) <= set(counts)
    assert "".join(SET_PHRASE) not in counts
    assert 0.5 * TEXT.count("饕餮兽") < int(counts["饕餮兽"]) <= TEXT.count("饕餮兽")
    assert "饕餮兽" in cws.load(sample_model, listing).cut("他喜欢饕餮兽。")
    assert discover(file(TEXT), "-n", 2).splitlines() == listing.read_text("utf-8").splitlines()[:2]


def test_other_encodings_and_layouts_give_the_same_list(discover, file):
    clean = discover(file(TEXT))
    assert discover(file(gzip.compress(TEXT.replace("\n", "\r\n").encode("gb18030")), "a.txt.gz")) == clean
    table = "id,text\n" + "".join(f"{number},{line}\n" for number, line in enumerate(TEXT.split()))
    assert discover(file(table.encode("utf-16"), "a.csv"), "--column", "text") == clean


def test_the_evidence_is_a_table_in_which_text_stays_text(discover, file):
    text = TEXT + '=他 "\x1b 鸳鸯 好"\n' * 5
    header, *rows = (line.split("\t") for line in discover(file(text), "--evidence").splitlines())
    (row,) = (dict(zip(header, row, strict=True)) for row in rows if row[0] == "鸳鸯")
    assert (row["count"], row["example"]) == ("5", "…=他  【鸳鸯】好 …")


def test_thai_and_japanese_words_are_found(train, file, capsys):
    for known, new in (("แมว กิน ปลา ที่ บ้าน เรา ไป ดู", "ศิขรา"), ("猫 が 魚 を 食べ た 家 で", "テュルク")):
        words = known.split()
        turns = [words[at:] + words[:at] for at in range(len(words))]
        model = train(f"data.train={file(''.join(' '.join(turn) + chr(10) for turn in turns * 10))}")
        text = file(raw([*turns * 180, *([*turn[:3], new, *turn[3:]] for turn in turns * 3)]), "raw.txt")
        capsys.readouterr()
        main([str(model), str(text)])
        assert new in capsys.readouterr().out.split()


def test_text_with_nothing_new_gives_an_empty_list(discover, file):
    assert discover(file("我们学习。\nabc 123\n")) == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["-n", "0"], "-n"), (["--min-score", "nan"], "--min-score"), (["missing.txt"], "no such file")],
)
def test_bad_input_gets_one_line(discover, file, capsys, arguments, message):
    with pytest.raises(SystemExit) as stop:
        discover(file(TEXT), *arguments)
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 1 and message in line


def test_the_output_may_not_replace_the_text(discover, file):
    text = file(TEXT)
    with pytest.raises(SystemExit):
        discover(text, "-o", text)
    assert text.read_text("utf-8") == TEXT


def test_it_reads_a_pipe_with_no_training_stack(sample_model):
    script = (
        "import sys; from cws.cli.discover import main; main(sys.argv[1:]); "
        "assert not {'torch', 'hydra', 'scipy'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", script, sample_model, "-"]
    assert "饕餮兽" in subprocess.run(command, input=TEXT, capture_output=True, encoding="utf-8", check=True).stdout
