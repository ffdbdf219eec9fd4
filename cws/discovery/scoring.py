"""Decide how likely a candidate is to be a word, and not a phrase that the text happens to repeat.

The score is a rough log-odds. It adds up the model's own opinion and what the text shows, since neither is enough
alone: a model is sure that an invented name is two words, and a patent repeats its set phrases as a novel repeats its
names. The weights are round numbers, chosen on the text that docs/results.md names.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cws.discovery.candidates import Candidate, Part
from cws.discovery.knowledge import Knowledge

# Each set has tags of the People's Daily, of Universal Dependencies and of the Penn Chinese Treebank.
_FUNCTION_TAGS = frozenset(
    [
        *("u", "p", "c", "y", "r", "e", "o", "q"),
        *("ADP", "AUX", "CCONJ", "SCONJ", "DET", "PART", "PRON"),
        *("P", "DEG", "DEC", "DEV", "DER", "AS", "SP", "CC", "CS", "DT", "PN", "BA", "SB", "LB", "MSP", "VC", "M"),
    ]
)
_MODIFIER_TAGS = frozenset(["d", "f", "m", "t", "k", "ADV", "NUM", "AD", "LC", "CD", "OD", "NT"])
_VERB_TAGS = frozenset(["v", "VERB", "VV"])
_PERSON_TAG = "nr"  # Of those standards, only the People's Daily's cuts a family name from a given name.
_HAN = re.compile("[\u3400-\u9fff\U00020000-\U0003ffff]")
_DRAWN_OUT = re.compile(r"(.)\1\1")
_NUMBER = re.compile("第?[〇○零一二三四五六七八九十百千万亿两廿卅萬億兩几数多余点分之]+[年月日时号]?")

# These are shares of ordinary text. A word of a closed class is at least common, and a very common word is taken to be
# one if the model has no tags.
_COMMON = 1e-4
_VERY_COMMON = 1e-3

_KEEPS_SPLITTING = 0.1  # If the model cuts a string less often than this, its context is probably the reason.
_RARELY = 0.1  # A string that holds less than this share of a new word's occurrences is a phrase around it.

_LARGE_LIST = 100_000  # With this many listed words, it means something that a pair of characters is not among them.
_PAIR_COUNT = 20  # Such a pair gains if the whole text has it this often.

_STORY_SHARE = 0.005  # A text is a story if this share of its words are recurring names that are new to the model.
_CAST_COUNT = 5  # Such a name has at least this count, and more than this novelty.
_CAST_NOVELTY = 3


@dataclass(frozen=True)
class Evidence:
    """What speaks for a candidate that the model cuts. Each figure is in nats.

    Attributes:
        log_join: The model's log-probability of a join, for each gap between its parts.
        cohesion: The pointwise mutual information of its parts in this text, for each gap.
        novelty: The log of how much commoner it is here than its rarest part is in ordinary text. Near 0, the model
            has probably seen these parts together in training, and has learnt to cut them.
    """

    log_join: float
    cohesion: float
    novelty: float


class Scorer:
    """Scores the candidates of one stretch of text, which has ``num_words`` words."""

    def __init__(self, knowledge: Knowledge, candidates: Sequence[Candidate], num_words: int) -> None:
        self._knowledge = knowledge
        self._num_words = num_words
        cast = [each for each in candidates if each.count >= _CAST_COUNT and _is_split_name(each)]
        mentions = sum(each.count for each in cast if self.evidence(each).novelty > _CAST_NOVELTY)
        self._is_story = mentions > _STORY_SHARE * num_words
        self._counts = {each.word: each.count for each in candidates}
        self._scores = {each.word: self._own_score(each) for each in candidates}

    def evidence(self, candidate: Candidate) -> Evidence:
        """Return the evidence for a candidate. One that the model never cuts has no cohesion, as it has no gap."""
        parts = candidate.parts
        gaps = max(len(parts) - 1, 1)
        log_rate = math.log(candidate.count / self._num_words)
        log_chance = sum(math.log(part.count / self._num_words) for part in parts)
        rarest_rate = min(self._knowledge.rate(part.word, part.count / self._num_words) for part in parts)
        return Evidence(candidate.log_join / gaps, (log_rate - log_chance) / gaps, log_rate - math.log(rarest_rate))

    def score(self, candidate: Candidate) -> float:
        """Return the rough log-odds that one of the candidates is a word which the model should learn."""
        score = self._scores[candidate.word]
        return score - 4 if self._is_new_word_in_phrase(candidate) else score

    def _is_new_word_in_phrase(self, candidate: Candidate) -> bool:
        """Return whether a candidate is a shorter new word in a phrase.

        It is so if the rest is an ordinary word or a very common last character, or if the new word seldom has it.
        """
        word = candidate.word
        first, last = candidate.parts[0].word, candidate.parts[-1].word
        halves = [(word.removesuffix(last), last), (word.removeprefix(first), first)]
        new_words = [new for new, old in halves if len(old) > 1 and self._knowledge.knows(old)]
        if self._knowledge.rate(word[-1], 0) > _VERY_COMMON:
            new_words.append(word[:-1])
        pieces = [piece for cut in range(1, len(word)) for piece in (word[:cut], word[cut:])]
        new_words += [piece for piece in pieces if candidate.count < _RARELY * self._counts.get(piece, 0)]
        return any(self._scores.get(new, 0) > 0 for new in new_words)

    def _own_score(self, candidate: Candidate) -> float:
        """Return a candidate's score before it is compared with the shorter candidates inside it."""
        parts = candidate.parts
        if _NUMBER.fullmatch(candidate.word) or _DRAWN_OUT.search(candidate.word):
            return -math.inf
        recurrence = 0.3 * min(math.log(candidate.count), 4)
        if candidate.splits < _KEEPS_SPLITTING * candidate.count:
            return -math.inf if self._knowledge.knows(candidate.word) else 1 + recurrence + candidate.log_join
        if any(self._is_function_word(part, candidate) for part in parts):
            return -math.inf
        evidence = self.evidence(candidate)
        # The model's doubt tells most where it is nearly undecided.
        opinion = 0.5 * evidence.log_join + 0.7 * max(evidence.log_join, -3)
        statistics = 0.4 * min(evidence.cohesion, 9) + 0.3 * min(max(evidence.novelty, 0), 6) + recurrence
        return opinion + statistics + self._shape(candidate, evidence) - 2.5

    def _is_function_word(self, part: Part, candidate: Candidate) -> bool:
        """Return whether a part is a particle, a pronoun or the like, with which no new word is made."""
        rate_elsewhere = (part.count - candidate.splits) / self._num_words
        return is_function_word(part.usual_tag, self._knowledge.rate(part.word, rate_elsewhere))

    def _shape(self, candidate: Candidate, evidence: Evidence) -> float:
        """Return what the kinds of a candidate's parts add to its score."""
        parts = candidate.parts
        single_characters = sum(bool(_HAN.fullmatch(part.word)) for part in parts)
        unknown_parts = sum(not self._knowledge.knows(part.word) for part in parts)
        score = 0.0
        # A model cuts a word that it does not know into single characters, or into pieces that are no words either.
        if single_characters:
            score += 1 if single_characters == len(parts) else 0.5
        if unknown_parts and (self._knowledge.trained or self._knowledge.listed):
            score += 2 if unknown_parts == len(parts) else 1
        if any(part.usual_tag in _MODIFIER_TAGS and self._knowledge.rate(part.word, 0) > _COMMON for part in parts):
            score -= 1
        if parts[-1].tag in _VERB_TAGS:
            score -= 0.5 if single_characters == len(parts) else 1
        elif self._is_story and single_characters and not _is_split_name(candidate):
            score += 1.25  # A story that invents its people also invents its places and things.
        if _is_split_name(candidate):
            # The model cuts names on purpose. That is overruled only for the cast of a story.
            score += 4.5 if self._is_story and evidence.novelty > 1 else -3
        return score


def recurrence_of_pair(candidate: Candidate, count: int, knowledge: Knowledge) -> float:
    """Return what a candidate's count in the whole text adds to its score, if it is a pair that no list holds.

    A large word list has nearly every pair of Han characters that people often write together. One that it lacks, and
    that a text keeps repeating, is usually a brand or an abbreviation, however sure the model is of the cut. A verb
    with its object, such as a patent's 如图, is not.
    """
    parts = candidate.parts
    is_pair = len(parts) == 2 and all(_HAN.fullmatch(part.word) for part in parts)
    is_unlisted = len(knowledge.listed) >= _LARGE_LIST and not knowledge.knows(candidate.word)
    is_phrase = parts[0].tag in _VERB_TAGS or any(part.tag in _FUNCTION_TAGS | _MODIFIER_TAGS for part in parts)
    is_ordinary = is_phrase or _is_split_name(candidate)
    return 2.75 if is_pair and is_unlisted and not is_ordinary and count >= _PAIR_COUNT else 0


def is_function_word(tag: str | None, rate: float) -> bool:
    """Return whether a word with this tag, and this share of ordinary text, belongs to a closed class."""
    return rate > _VERY_COMMON if tag is None else tag in _FUNCTION_TAGS and rate > _COMMON


def _is_split_name(candidate: Candidate) -> bool:
    """Return whether a candidate is a family name and a given name. The tagger may take the latter for another word."""
    family, *given = candidate.parts
    if not given or family.tag != _PERSON_TAG:
        return False
    is_short = len(family.word) == 1 and len(candidate.word) <= 3
    return all(part.tag == _PERSON_TAG or (is_short and 2 * candidate.splits > part.count) for part in given)
