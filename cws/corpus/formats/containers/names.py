"""These are the names that people give to columns and fields, in the form that ``normalised`` returns."""

import re


def _names(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


SENTENCE_NAMES = _names(
    "text texts sentence sentences sent content contents body review comment line raw rawtext paragraph passage "
    "文本 句子 内容 內容 正文 原文 语句 語句 语料 語料 评论 評論 文 本文 テキスト 文章 ข้อความ ประโยค เนื้อหา"
)
SEGMENTED_NAMES = _names(
    "words tokens segmented segmentation seg segs segments tokenized tokenised tok cut gold "
    "分词 分詞 分词结果 分詞結果 切分 切分结果 断词 斷詞 分かち書き ตัดคำ"
)
WORD_NAMES = _names(
    "word words term terms token entry headword keyword keywords surface form vocab vocabulary phrase char character "
    "词 詞 词语 詞語 词条 詞條 词汇 詞彙 单词 單詞 词组 关键词 關鍵詞 术语 術語 "
    "単語 語 用語 見出し 見出し語 表記 表層形 คำ คำศัพท์"
)
COUNT_NAMES = _names(
    "count counts freq frequency weight occurrences df tf "
    "词频 詞頻 频率 頻率 频次 頻次 频数 次数 次數 出现次数 数量 权重 權重 頻度 回数 出現回数 ความถี่ จำนวน"
)
TAG_NAMES = _names("pos upos postag postags xpos tag tags labels nertags flag nature 词性 詞性 品詞 ชนิดคำ")
INDEX_NAMES = _names(
    "id ids index idx no rank row number unnamed0 sentid sentenceid 序号 序號 编号 編號 排名 番号 順位 ลำดับ"
)
MAIN_NAMES = SENTENCE_NAMES | SEGMENTED_NAMES | WORD_NAMES
ALL_NAMES = (
    MAIN_NAMES | COUNT_NAMES | TAG_NAMES | INDEX_NAMES | _names("label name 名称 名稱 类别 類別 标签 备注 拼音 読み")
)
TOTAL_NAMES = _names("total totals sum grandtotal 合计 总计 合計 總計 総計 รวม")

_IGNORED = re.compile(r"[\s_.:：#-]+|[(（][^()（）]*[)）]$")


def normalised(name: str) -> str:
    """Return a name in lower case, without its spacing and without a unit in brackets."""
    return _IGNORED.sub("", name).lower() if len(name) <= 100 else name
