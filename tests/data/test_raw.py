import os

import pytest

from cws.data import SAMPLE, SegmentationDataModule
from cws.errors import InputError

NEW = (SAMPLE / "raw.txt").read_text("utf-8")
TRAIN = (SAMPLE / "train.txt").read_text("utf-8")


@pytest.fixture
def raw_with(tmp_path):
    def raw_with(*texts, train=TRAIN, dev=None):
        paths = [tmp_path / f"{number}.txt" for number in range(len(texts) + 1)]
        for path, text in zip(paths, [train, *texts], strict=True):
            path.write_text(text, "utf-8")
        return SegmentationDataModule(paths[0], dev, raw=paths[1:]).raw

    return raw_with


@pytest.mark.parametrize("layout", [TRAIN, TRAIN.replace(" ", ""), "".join(TRAIN.split()), TRAIN.replace("，", ",")])
def test_labelled_sentences_are_left_out_in_any_layout(raw_with, layout):
    assert raw_with(NEW + layout + "\n" + NEW).read().texts() == 2 * NEW.split()


def test_dev_is_left_out_too(raw_with):
    dev = SAMPLE / "test.txt"
    assert raw_with(dev.read_text("utf-8") + NEW, dev=dev).read().texts() == NEW.split()


def test_a_near_copy_goes_and_a_shared_phrase_stays(raw_with):
    train = "今天 上午 全体 师生 在 学校 的 操场 上 举行 了 运动会 。 好 ！\n"
    kept = ["全体师生在学校的操场边种下了二十棵小树和许多花。", "很好！"]
    raw = "\n".join(["昨天上午全体师生在学校的操场上举行了运动会。", "好！", *kept])
    assert raw_with(raw, train=train).read().texts() == kept


def test_nothing_but_labelled_text_is_a_warning(raw_with, caplog):
    assert len(raw_with(TRAIN).read()) == 0
    assert "all of it is labelled text" in caplog.text


def test_a_limit_ends_with_a_whole_sentence(raw_with):
    first = NEW.split()
    assert raw_with(NEW, NEW).read(limit=len(first[0]) + 1).texts() == first[:2]


def test_empty_and_tiny_text_is_refused_and_little_is_a_warning(raw_with, caplog):
    with pytest.raises(InputError, match=r"2\.txt:1: the raw text is empty"):
        raw_with(NEW, " \n\n").check()
    with pytest.raises(InputError, match="3 characters of raw text are too few"):
        raw_with("下雨了").check()
    raw_with(NEW).check()
    assert "expect no gain" in caplog.text


def test_a_method_that_reads_twice_refuses_a_pipe(train, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a pipe"):
        train("method=cotrain", f"data.train={SAMPLE / 'train.txt'}", f"data.raw={tmp_path / 'pipe'}")
