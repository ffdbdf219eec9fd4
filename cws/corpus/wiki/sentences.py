"""Split marked text into clean sentences, and label them as in Yang and Vozila (2014), section 3.1.

An *entity* here is the text of a link, or emphasised text.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import regex

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.formats.partial import with_punctuation
from cws.corpus.wiki.marks import EMPHASIS, END_EMPHASIS, END_LINK, LINK, MARKS, unmarked
from cws.text.codes import CUT, JOIN, OPEN, to_codes

LONGEST_SENTENCE = 2000  # This is generous, because Thai has no full stop and its sentences are paragraphs.

_THAI = "\u0e01-\u0e5b"
_KANA = "\u3041-\u30fa\u30fc-\u30ff\uff66-\uff9f"
_NATIVE = f"{_THAI}{_KANA}\u3005-\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"  # written with no spaces
_NOT_NATIVE = re.compile(f"[^{_NATIVE}]+")
_FOREIGN = re.compile(rf"[^\W\d_{_NATIVE}]")
_SPACED = re.compile(f" (?<=[{_NATIVE}] )(?=[{_NATIVE}])")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200e\u200f\u202a-\u202e\u2060\ufeff\ud800-\udfff]")
_EMPTY_ENTITY = re.compile(f"{LINK}{END_LINK}|{EMPHASIS}{END_EMPHASIS}")
# A dropped template can leave these remains in brackets: （，）, （英语：）, （，1879年生）.
_EMPTY_BRACKET = re.compile(r"[（(](?>(?:[ ,;:，、；：/]|\w{1,8}[语語文][:：])*)[)）]")
_BRACKET_DEBRIS = re.compile(r"([（(])[ ,;:，、；：]++|[,;:，、；：][ ,;:，、；：]{0,8}+([)）])")
_MARKUP = re.compile(r"\{\{|\}\}|\[\[|\]\]|\{\||\|\}|-\{|\}-|</?[A-Za-z][^<>]*>|^=.*=$")
_GAP = re.compile(r"「」|『』|“”|《》|[、，][、，。]|^[、，.,]")
_ENDING = f"[。｡！？][。｡！？」』”’）)》】{END_LINK}{END_EMPHASIS}]*+"
# A full stop inside a link or a short quotation, as in 「モーニング娘。」は, does not end the sentence.
_SENTENCE = re.compile(
    f"(?>(?:[^。｡！？{LINK}「『《（]++|{LINK}[^{LINK}{END_LINK}]*+{END_LINK}|「[^「」]{{0,60}}」(?=[{_KANA}、])"
    f"|『[^『』]{{0,60}}』(?=[{_KANA}、])|《[^《》]{{0,60}}》|（[^（）]{{0,60}}）|[{LINK}「『《（])+)(?:{_ENDING})?"
)
_LINK_TEXT = re.compile(f"{LINK}([^{LINK}{END_LINK}]++){END_LINK}")
_ENTITY = re.compile(f"[{LINK}{EMPHASIS}]([^{MARKS} ]++)[{END_LINK}{END_EMPHASIS}]")
_WORD = regex.compile(r"[\p{L}\p{M}\p{N}]+")
# An entity's edge is no evidence inside a Latin word ([[cat]]s), a number ([[3]].5) or a cluster.
_ALPHANUMERIC = "0-9A-Za-zÀ-ÖØ-öø-ɏ０-９Ａ-Ｚａ-ｚ"
_DIGIT = "0-9０-９"
_FALSE_EDGE = regex.compile(
    rf"[{MARKS}](?:(?<=[{_ALPHANUMERIC}].)[{MARKS}]*+(?=[{_ALPHANUMERIC}])"
    rf"|(?<=[{_DIGIT}].)[{MARKS}]*+(?=[.,．][{_DIGIT}])|(?<=[{_DIGIT}][.,．].)[{MARKS}]*+(?=[{_DIGIT}])"
    rf"|[{MARKS}]*+(?=[\p{{M}}\u200d]))"
)
_BLOCKED = "\ufdd4"  # This replaces such an edge, so that the marks around it do not pair up into an entity.


def clean_sentences(marked: str, dropped: Counter[str]) -> Iterator[str]:
    """Yield the sentences that are worth learning from, still marked. The rest are counted in ``dropped``."""
    marked = _EMPTY_ENTITY.sub("", _INVISIBLE.sub("", marked).replace("\u200b", " ").replace(_BLOCKED, ""))
    marked = _BRACKET_DEBRIS.sub(r"\1\2", _EMPTY_BRACKET.sub("", marked)).replace("。。", "。")
    for paragraph in marked.split("\n"):
        for sentence in _SENTENCE.findall(" ".join(paragraph.split())):
            text = unmarked(sentence).strip()
            if fault := _fault(text):
                dropped[fault] += bool(text)
            else:
                yield sentence.strip()


def _fault(text: str) -> str | None:
    """Return the reason to drop a sentence, or None if it is clean."""
    native_chars = len(_NOT_NATIVE.sub("", text))
    if len(text) > LONGEST_SENTENCE:
        return "too long"
    if _MARKUP.search(text):
        return "broken markup"
    if 2 * native_chars < len(text) and len(_FOREIGN.findall(text)) > native_chars:
        return "mostly Latin"
    if "\ufffd" in text:
        return "undecodable"
    if _GAP.search(text):
        return "with a gap where markup stood"
    if native_chars < 2:
        return "too short"
    if " " in text and 3 * len(_SPACED.findall(text)) > native_chars:
        return "spaced out"
    return None


def link_texts(sentences: Sequence[str]) -> list[str]:
    """Return the link texts that could be words. They have two or more letters or digits, not all foreign."""
    texts = map(unmarked, _LINK_TEXT.findall("\n".join(sentences)))
    return [text for text in texts if len(text) > 1 and _WORD.fullmatch(text) and not _NOT_NATIVE.fullmatch(text)]


def labelled(sentences: Sequence[str], longest_word: int) -> Corpus:
    """Return marked sentences as a partly labelled corpus.

    There is a cut at each space, at punctuation, and at both edges of each entity. An entity of up to ``longest_word``
    characters is also joined into one word. Every other gap is open.

    Example:
        >>> labelled([f"在{LINK}北京{END_LINK}上学"], longest_word=3).cuts.tolist() == [CUT, JOIN, CUT, OPEN, CUT]
        True
    """
    text = _FALSE_EDGE.sub(_BLOCKED, "".join(f"{sentence}\n" for sentence in sentences))
    codes = to_codes(text)
    is_edge = np.isin(codes, to_codes(f"{MARKS} \n"))
    is_kept = ~is_edge & (codes != ord(_BLOCKED))
    kept_before = running_offsets(is_kept)  # how many characters are kept before each position
    cuts = np.full(kept_before[-1], OPEN, np.uint8)
    cuts[kept_before[:-1][is_edge] - 1] = CUT
    offsets = np.concatenate([[0], kept_before[:-1][codes == ord("\n")]])
    corpus = with_punctuation(Corpus(codes[is_kept], offsets, cuts))
    for entity in _ENTITY.finditer(text):
        if 1 < len(entity[1]) <= longest_word and _WORD.fullmatch(entity[1]):
            corpus.cuts[kept_before[entity.start(1)] : kept_before[entity.end(1)] - 1] = JOIN
    return corpus
