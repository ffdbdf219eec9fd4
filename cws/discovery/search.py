"""Discover the words of a text of any size, in bounded memory.

The text is read once, in windows. Each window's candidates are counted and scored on their own, and a word's score is
the mean over the windows, weighted by its counts there.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cws.corpus.corpus import Corpus
from cws.discovery.candidates import Candidate, find_candidates
from cws.discovery.knowledge import Knowledge
from cws.discovery.reading import Reader
from cws.discovery.scoring import Evidence, Scorer, recurrence_of_pair
from cws.text.codes import CUT

MIN_COUNT = 3
MIN_SCORE = 0.0
WINDOW_CHARS = 1_500_000  # A window is closed once it has this many characters.
_MAX_FINDINGS = 200_000  # Past this number, only the better half is kept.
_HOPELESS_SCORE = -3  # A lower score counts as this, and is no reason to start a record of a string.


@dataclass(slots=True)
class Finding:
    """A discovered word.

    Attributes:
        candidate, evidence: Those of the window that has the word most often.
        count, splits: Their sums over the windows in which the word recurs.
        score: The rough log-odds that it is a word.
    """

    candidate: Candidate
    evidence: Evidence
    count: int
    splits: int
    score: float

    @property
    def word(self) -> str:
        """The word in the text's own script, and in its usual spelling."""
        return self.candidate.example.word

    @property
    def worth(self) -> float:
        """What ranks the findings. It grows with the chance that this is a word, and with how often it is cut."""
        chance = (1 + math.tanh(self.score / 2)) / 2  # This is the logistic function, which cannot overflow so.
        return chance**2 * math.log1p(self.splits + self.count / 10)

    def add(self, other: "Finding") -> None:
        """Take in the finding of the same word in another window."""
        self.score += (other.score - self.score) * other.count / (self.count + other.count)
        self.count += other.count
        self.splits += other.splits
        if other.candidate.count > self.candidate.count:
            self.candidate = other.candidate
            self.evidence = other.evidence


def discover(
    reader: Reader,
    knowledge: Knowledge,
    chunks: Iterable[Corpus],
    min_count: int = MIN_COUNT,
    min_score: float = MIN_SCORE,
) -> list[Finding]:
    """Return the words of some raw text that a model does not know or keeps splitting, best first.

    Args:
        chunks: The text, in pieces of at most about a million characters.
        min_count: How often a word must occur within one window.
        min_score: The score that a word must exceed.
    """
    findings: dict[str, Finding] = {}
    least_recorded = min(_HOPELESS_SCORE, min_score)
    for window in _windows(chunks):
        reading = reader.read(window)
        alphabet = reader.model.alphabet
        candidates = find_candidates(reading, reader.tags(reading), alphabet, min_count, knowledge.trained)
        scorer = Scorer(knowledge, candidates, int((reading.decoded.cuts == CUT).sum()))
        for candidate in candidates:
            score = max(scorer.score(candidate), least_recorded)
            if score == least_recorded and candidate.word not in findings:
                continue
            finding = Finding(candidate, scorer.evidence(candidate), candidate.count, candidate.splits, score)
            if findings.setdefault(candidate.word, finding) is not finding:
                findings[candidate.word].add(finding)
        if len(findings) > _MAX_FINDINGS:
            findings = dict(heapq.nlargest(_MAX_FINDINGS // 2, findings.items(), key=lambda item: item[1].worth))
    for finding in findings.values():
        finding.score += recurrence_of_pair(finding.candidate, finding.count, knowledge)
    words = [finding for finding in findings.values() if finding.score > min_score]
    return sorted(words, key=lambda finding: (-finding.worth, finding.word))


def _windows(chunks: Iterable[Corpus]) -> Iterator[Corpus]:
    held: list[Corpus] = []
    size = 0
    for chunk in chunks:
        held.append(chunk)
        size += len(chunk.chars)
        if size >= WINDOW_CHARS:
            yield Corpus.concatenate(held)
            held = []
            size = 0
    if size:
        yield Corpus.concatenate(held)
