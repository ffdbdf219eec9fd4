"""The standard of ``zh-general``: Peking University's, with people's names and listed terms as one word each.

The tags here are those of the People's Daily corpus, which jieba's list also uses.
"""

from collections import Counter
from collections.abc import Sequence

from cws.ready.chinese_words import ChineseWords, Kind
from cws.ready.gold import Token

PERSON = "nr"
NOUNS = frozenset(["n", "nr", "nrt", "nrfg", "ns", "nt", "nz", "vn", "j"])

_SHORTEST_TERM = 3
_LONGEST_TERM = 7  # A lexicon's likeliest segmentation holds no longer word.
_GUESSED_COUNT = 3  # jieba gives this count, or less, to a great many entries that are mere phrases.
# The corpus keeps the last word on an entry that it has this often, such as 中国人, unless jieba has counted that as a
# long compound. It also does on any common noun that it has and jieba lacks, such as 经济发展.
_COLLOCATION_COUNT = 8
_STARTS_OF_CLAUSES = "有没不"  # An entry such as 有可能 or 没问题 is a verb with its object.
_SO_AND_SO = ("某", "某某")  # These stand for a given name.

_FUNCTION_TAGS = frozenset(["u", "p", "c", "y", "d", "r", "w", "e", "o", "f"])
_QUANTITY_TAGS = frozenset(["m", "q", "t"])
_HEAD_TAGS = NOUNS | {"Ng", "Vg", "an", "k", ""}  # The last is for a corpus with no tags.
_PROPER_TAGS = frozenset(["ns", "nt", "nz"])


def join_names(sentence: list[Token]) -> list[Token]:
    """Join each family name to the given name that follows it. The corpus tags both as ``nr``.

    Example:
        >>> join_names([Token("李", "nr"), Token("白", "nr"), Token("杜", "nr"), Token("甫", "nr")])
        [Token(word='李白', tag='nr'), Token(word='杜甫', tag='nr')]
    """
    joined: list[Token] = []
    follows_family_name = False
    for token in sentence:
        if follows_family_name and ((token.tag == PERSON and len(token.word) <= 3) or token.word in _SO_AND_SO):
            joined[-1] = Token(joined[-1].word + token.word, PERSON)
            follows_family_name = False
        else:
            joined.append(token)
            follows_family_name = token.tag == PERSON and len(token.word) <= 2
    return joined


def listed_terms(words: ChineseWords, decided: Counter[str]) -> dict[str, int]:
    """Return the names and compound nouns of the lists, with their counts.

    Args:
        decided: How often the corpus has each string as a word or as two words.
    """

    def is_collocation(word: str) -> bool:
        if words.is_new(word):
            return word in decided and words.kinds[word] is not Kind.NAME
        is_doubtful = words.listed_counts[word] <= _GUESSED_COUNT or len(word) == _SHORTEST_TERM
        return is_doubtful and decided[word] >= _COLLOCATION_COUNT

    return {
        word: count
        for word, count in words.counts.items()
        if _SHORTEST_TERM <= len(word) <= _LONGEST_TERM
        and word.isalpha()
        and (_is_term_of_cedict(word, words) or _is_term_of_jieba(word, words))
        and not is_collocation(word)
    }


def tag_of_term(run: Sequence[Token]) -> str | None:
    """Return the tag of a term that some tokens spell, or None if they are not a noun with its modifiers.

    Example:
        >>> tag_of_term([Token("神经", "n"), Token("网络", "n")])
        'n'
        >>> tag_of_term([Token("在", "p"), Token("职位", "n")]) is None
        True
    """
    tags = [token.tag for token in run]
    if _FUNCTION_TAGS.intersection(tags) or tags[0] in _QUANTITY_TAGS or tags[-1] not in _HEAD_TAGS:
        return None
    if not tags[-1]:
        return ""
    if tags[-1] in _PROPER_TAGS or tags[-1] == PERSON:
        return tags[-1]
    return "nz" if _PROPER_TAGS.intersection(tags) and len(run[-1].word) > 1 else "n"


def _is_term_of_cedict(word: str, words: ChineseWords) -> bool:
    kind = words.kinds.get(word)
    if kind is not Kind.OTHER:
        return kind is Kind.NAME
    tag = words.listed_tags.get(word, "n")
    is_set_phrase = tag == "l" and len(word) > _SHORTEST_TERM  # jieba tags many terms so, such as 操作系统.
    return (tag in NOUNS or is_set_phrase) and word[0] not in _STARTS_OF_CLAUSES


def _is_term_of_jieba(word: str, words: ChineseWords) -> bool:
    """Return whether jieba lists a noun that it has really counted, or a short one whose parts make up a noun."""
    tag_of = words.listed_tags.get
    if len(word) > _SHORTEST_TERM:
        is_short_organisation = tag_of(word) == "nt" and len(word) == 4
        return (tag_of(word) in ("n", "nz") or is_short_organisation) and words.listed_counts[word] > _GUESSED_COUNT
    if tag_of(word) not in ("n", "nz"):
        return False
    has_prefix = tag_of(word[0]) in ("a", "b") and tag_of(word[1:]) in NOUNS
    has_suffix = tag_of(word[:2]) is not None and tag_of(word[2]) in ("n", "ng", "k")
    return has_prefix or has_suffix
