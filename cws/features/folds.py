"""Feature sources that are built from the training set's labels, and hide each sentence's own labels in training.

Such a source is more reliable on the training set than on new text, so a model would learn to trust it too much. As in
cross-validation, the corpus is therefore divided into folds, and each fold is described by a source that was built from
the others. A fold is a run of consecutive sentences, because neighbouring sentences share their rare words.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source, check_range, is_users_own, largest_value
from cws.features.lexicon import Lexicon
from cws.text.alphabet import Alphabet

_LEXICON_FOLDS = 10
_NO_FOLD = -1
# The lowest band of frequency holds the counts up to 5. These two put the other standards' words in it, and no others.
_MAX_FOREIGN_COUNT = 5
_OWN_WEIGHT = 10


def leave_one_out(gold: Corpus, folds: int) -> list[Corpus]:
    """Return the corpus without its first fold, without its second fold, and so on.

    The list is empty if ``folds`` is 1, or if some fold would hold no sentence.

    Example:
        >>> gold = Corpus.from_words([["山"], ["水"], ["风"], ["雨"]])
        >>> [rest.texts() for rest in leave_one_out(gold, 2)]
        [['风', '雨'], ['山', '水']]
    """
    sentence_folds = _assign_folds(gold, folds)
    if len(set(sentence_folds.tolist())) < max(folds, 2):
        return []
    return [gold.select(np.flatnonzero(sentence_folds != fold)) for fold in range(folds)]


class Folded(Source):
    """A source that describes each training sentence by a version of itself that has not seen that sentence.

    Args:
        whole: The source built from all of ``gold``. It describes all other text, and is the one that the model saves.
        others: Sources with the same columns, built from each corpus of ``leave_one_out(gold, len(others))``.
        gold: The labelled corpus.

    Example:
        Only the first sentence has 山, so in training that sentence finds it unseen:

        >>> from cws.text.alphabet import make_alphabet
        >>> class Seen(Source):
        ...     sizes = {"seen": 2}
        ...     def __init__(self, gold):
        ...         self.chars = np.unique(gold.chars)
        ...     def columns(self, corpus, alphabet):
        ...         return np.isin(corpus.chars, self.chars)[None].astype(int)
        >>> gold = Corpus.from_words([["山", "水"], ["水"]])
        >>> source = Folded(Seen(gold), [Seen(rest) for rest in leave_one_out(gold, 2)], gold)
        >>> source.columns(gold, make_alphabet()).tolist()
        [[1, 1, 1]]
        >>> source.training_columns(gold, make_alphabet()).tolist()
        [[0, 1, 1]]
    """

    def __init__(self, whole: Source, others: Sequence[Source], gold: Corpus) -> None:
        self.whole = whole
        self.sizes = whole.sizes
        self._others = list(others)
        self._fold_of: dict[str, int] = {}
        if others:
            self._fold_of = dict(zip(gold.texts(), _assign_folds(gold, len(others)).tolist(), strict=True))

    def finished(self) -> Source:
        return self.whole

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        return self.whole.columns(corpus, alphabet)

    def training_columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        if is_users_own(self.whole):
            check_range(self.whole, np.asarray(self.whole.columns(corpus, alphabet)))
        columns = _columns_by_fold(corpus, alphabet, self._fold_of, self.whole, self._others.__getitem__)
        # A fold's source may give a larger value than the whole source declares, which the saved model could not score.
        largest = np.array([largest_value(size) for size in self.sizes.values()], np.int32)
        return np.minimum(columns, largest[:, None], out=columns)


class FoldedLexicon(Lexicon):
    """A lexicon of a labelled corpus's own words, which in training gives each sentence the words of the other folds.

    A training sentence then meets unlisted words about as often as new text will. The model saves a plain ``Lexicon``
    of all the words.

    Args:
        gold: The labelled corpus.
        alphabet: It folds the words' characters.
        prefix: The start of the columns' names, as in ``Lexicon``.
        others: Further segmented corpora whose words are added. Each is divided into folds in the same way.
    """

    def __init__(self, gold: Corpus, alphabet: Alphabet, prefix: str, others: Sequence[Corpus] = ()) -> None:
        self._fold_of: dict[str, int] = {}
        self._fold_counts: list[Counter[str]] = [Counter() for _ in range(_LEXICON_FOLDS)]
        for corpus in (gold, *others):
            for number, (text, words) in enumerate(zip(corpus.texts(), corpus.sentences(), strict=True)):
                fold = self._fold_of.setdefault(text, number * _LEXICON_FOLDS // len(corpus))
                self._fold_counts[fold].update(words)
        self._counts: Counter[str] = Counter()
        for counts in self._fold_counts:
            self._counts.update(counts)
        whole = self._lexicon_of(self._counts, alphabet)
        super().__init__(whole.words, whole.log_counts, whole.tags, prefix)

    def training_columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        def lexicon_without(fold: int) -> Lexicon:
            return self._lexicon_of(self._counts - self._fold_counts[fold], alphabet)

        return _columns_by_fold(corpus, alphabet, self._fold_of, self, lexicon_without)

    def _lexicon_of(self, counts: Counter[str], alphabet: Alphabet) -> Lexicon:
        """Return the lexicon of the words of some folds, or of them all."""
        return Lexicon.of(counts, alphabet)


class StandardLexicon(FoldedLexicon):
    """A ``FoldedLexicon`` of one standard's words, which also lists the words of the other standards.

    Most words that a small corpus lacks are in the others. They go in the same list, so that text is searched only
    once. They get lower counts than any of the standard's own words. The best segmentation then prefers its own, and
    the band of frequency tells a model which kind a word is.

    Args:
        foreign: The other standards' corpora. Any sentence that is also in ``gold`` is left out, as it would give most
            of its labels away. The other arguments are those of ``FoldedLexicon``.
    """

    def __init__(
        self, gold: Corpus, alphabet: Alphabet, prefix: str, others: Sequence[Corpus], foreign: Sequence[Corpus]
    ) -> None:
        own_texts = set(gold.texts())
        self._foreign_counts: Counter[str] = Counter()
        for corpus in foreign:
            is_new = [text not in own_texts for text in corpus.texts()]
            self._foreign_counts.update(corpus.select(np.flatnonzero(is_new)).words())
        super().__init__(gold, alphabet, prefix, others)

    def _lexicon_of(self, counts: Counter[str], alphabet: Alphabet) -> Lexicon:
        mixed = {word: min(count - 1, _MAX_FOREIGN_COUNT) for word, count in self._foreign_counts.items()}
        for word, count in counts.items():
            mixed[word] = mixed.get(word, 0) + _OWN_WEIGHT * count
        return Lexicon.of(mixed, alphabet)


def _assign_folds(gold: Corpus, folds: int) -> np.ndarray:
    """Return the fold of each sentence, ``[sentences]``. A repeated sentence goes to the fold of its first copy."""
    fold_of: dict[str, int] = {}
    return np.array([fold_of.setdefault(text, number * folds // len(gold)) for number, text in enumerate(gold.texts())])


def _columns_by_fold(
    corpus: Corpus, alphabet: Alphabet, fold_of: Mapping[str, int], whole: Source, without: Callable[[int], Source]
) -> np.ndarray:
    """Return the columns of each sentence from ``without(its fold)``, or from ``whole`` if it has none."""
    sentence_folds = np.array([fold_of.get(text, _NO_FOLD) for text in corpus.texts()], np.int16)
    char_folds = np.repeat(sentence_folds, corpus.lengths)
    columns = np.empty((len(whole.sizes), len(corpus.chars)), np.int32)
    for fold in np.unique(sentence_folds).tolist():
        source = whole if fold == _NO_FOLD else without(fold)
        sentences = corpus.select(np.flatnonzero(sentence_folds == fold))
        columns[:, char_folds == fold] = source.columns(sentences, alphabet)
    return columns
