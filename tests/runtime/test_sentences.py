import pytest

import cws
from tests.runtime.contract import random_texts


@pytest.mark.parametrize(
    "marked",
    [
        "他说：“好。”|3.5米够吗？|Dr. Li说够。",
        "真的吗？！|对！！😀|走",
        "“好！”，他说。|他喊“快跑！”就走了。|他问“够吗？”|她说够",
        "读《你好，李焕英！》吧。|他（是吗？）来了",
        '好。|"你来"。|"走。"|他说',
        "然后……没了。|“嗯……”|他走了",
        "1. 首先用v1.2.3.|其次",
        "见https://a.org/?x=1!y，谢谢。|好",
        "「はい。」と言った。|「いいえ。」|ところで．|３．５だ．",
        "ดร. สมชาย พ.ศ. 2567 ดีไหม? |ดี",
        ' He said "Go." |She is 25. |The U.S. is big. |Mr. J. Smith came at 5 p.m. today! |See Fig. 2. |OK...好',
        "\n 标题\r\n\r\n  |正文。 |完\n",
        " \n",
    ],
)
@pytest.mark.quick
def test_sentences(marked):
    assert cws.sentences(marked.replace("|", "")) == marked.split("|")


def test_sentences_join_to_the_text():
    assert cws.sentences("") == []
    for text in random_texts(0, 1000):
        found = cws.sentences(text := text.replace("的", "！”").replace("了", '?"'))
        assert "".join(found) == text
        assert all(each.strip() for each in found) or text.isspace()
