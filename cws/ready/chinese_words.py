"""The word list of the Chinese recipes: jieba's words, counts and tags, with the words of CC-CEDICT added."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from itertools import chain, pairwise

from cws.data import Corpus
from cws.data.corpora import ListedWords
from cws.ready.wordlists import CedictEntry
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

_NEW_WORD_COUNT = 20  # A word gets this count if CC-CEDICT has it and the list with counts does not.


class Kind(StrEnum):
    """What a word is, as far as its entry in CC-CEDICT shows. That dictionary gives no parts of speech."""

    NAME = "name"
    IDIOM = "idiom"
    VERB = "verb"
    OTHER = "other"


class ChineseWords:
    """Two word lists as one, with every word folded.

    Args:
        listed: The entries of ``data.lexicon``, which is jieba's list.

    Attributes:
        listed_counts: The count of each word of ``listed``.
        listed_tags: Its tag. If several spellings fold to one word, the commonest gives the tag.
        kinds: The kind of each word of CC-CEDICT.
        counts: The count of each word of either list.
        tags: Its tag, which is ``new`` if only CC-CEDICT has the word.
    """

    def __init__(self, listed: ListedWords, cedict: Iterable[CedictEntry], alphabet: Alphabet) -> None:
        self._alphabet = alphabet
        self.listed_counts: Counter[str] = Counter()
        self.listed_tags: dict[str, str] = {}
        rarest_first = sorted(listed.counts, key=listed.counts.__getitem__)
        for word, folded in zip(rarest_first, self._folded(rarest_first), strict=True):
            self.listed_counts[folded] += listed.counts[word]
            self.listed_tags[folded] = listed.tags.get(word, "")

        entries = [entry for entry in cedict if not entry.simplified.isascii()]
        entries += [  # This adds t恤 for T恤.
            entry._replace(traditional=entry.traditional.lower(), simplified=entry.simplified.lower())
            for entry in entries
            if entry.simplified != entry.simplified.lower()
        ]
        traditional = self._folded(entry.traditional for entry in entries)
        self._simplified = self._folded(entry.simplified for entry in entries)
        self.counts = dict(self.listed_counts)
        self.tags = dict(self.listed_tags)
        self.kinds: dict[str, Kind] = {}
        for entry, word, traditional_form in zip(entries, self._simplified, traditional, strict=True):
            for form in (word, traditional_form):  # Once folded, they differ only where the table falls short.
                self.counts.setdefault(form, self.counts.get(word, _NEW_WORD_COUNT))
                self.tags.setdefault(form, self.tags.get(word, "new"))
                self.kinds.setdefault(form, _kind_of(entry))

    def is_new(self, word: str) -> bool:
        """Return whether jieba's list lacks a word, which is then likely to be recent."""
        return word not in self.listed_counts

    def tags_with_kinds(self) -> dict[str, str]:
        """Return tags that also say if CC-CEDICT has the word. Of the two lists, only jieba's has mere phrases."""
        return {word: f"{tag} {self.kinds.get(word, '')}" for word, tag in self.tags.items()}

    def decided_by(self, gold: Corpus) -> Counter[str]:
        """Count the strings on which a corpus has decided: those that it has as one word, or as two neighbours."""
        sentences = map(str.split, self._folded(map(" ".join, gold.sentences())))
        return Counter(chain.from_iterable(chain(words, map("".join, pairwise(words))) for words in sentences))

    def worth_teaching(self, decided: Counter[str]) -> list[str]:
        """Return the undecided words of CC-CEDICT that are short or hold a Latin letter."""

        def is_worth_teaching(word: str) -> bool:
            is_short = len(word) == 2 or (len(word) == 3 and self.is_new(word))
            return word not in decided and word.isalnum() and (is_short or has_letters(word))

        return list(filter(is_worth_teaching, dict.fromkeys(self._simplified)))

    def _folded(self, lines: Iterable[str]) -> list[str]:
        """Fold the widths and scripts of some lines. They are folded as one text, which is much faster."""
        text = "".join(line + "\n" for line in lines)
        return to_text(self._alphabet.fold.take(to_codes(text))).split("\n")[:-1]


def has_letters(word: str) -> bool:
    """Return whether a word has a letter of an alphabet with capitals, as T恤 has."""
    return word.lower() != word.upper()


def _kind_of(entry: CedictEntry) -> Kind:
    if entry.pinyin[:1].isupper():
        return Kind.NAME
    if "idiom" in entry.definitions:
        return Kind.IDIOM
    return Kind.VERB if entry.definitions.startswith("to ") else Kind.OTHER
