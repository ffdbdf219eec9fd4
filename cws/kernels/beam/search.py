"""Beam search over segmentations. Zhang and Clark (2007).

The search reads a character at a time, and either joins it to the next or cuts after it. Features see two words, so
candidates whose last two words are the same have the same future and are merged: a beam of ``n * (n - 1) / 2 + 1`` is
exact on ``n`` characters. Words may be of any length. Time is O(chars * beam).
"""

import numpy as np
from numba import int64, uint64

from cws.kernels.beam import word_features as features
from cws.kernels.beam.word_features import LONGEST, extended, key_of, look_up, weight_in
from cws.kernels.cache import jit
from cws.kernels.tables.table import probe, scramble
from cws.kernels.vector import prefetch
from cws.text.codes import CUT, JOIN

MAX_BEAM = 64  # a candidate's place and its last choice fit in a byte

# A candidate: where its open word starts, that word so far, the word before, its length, and whether it has features.
_START, _WORD, _PREVIOUS, _PREVIOUS_LENGTH, _PREVIOUS_KNOWN = range(5)


@jit
def search(
    chars: np.ndarray,
    offsets: np.ndarray,
    cuts: np.ndarray,
    table: np.ndarray,
    lexicon: np.ndarray,
    scale: float,
    extra: np.ndarray,
    beam: int,
    spared: np.ndarray,
    targets: np.ndarray,
    gains: np.ndarray,
) -> np.ndarray:
    """``[chars]``, the best segmentation found among those that ``cuts`` allows.

    Args:
        chars: Folded.
        scale: A factor on the table's fixed-point weights.
        extra: ``[chars, 8]`` or empty: a further score for the gaps after characters ``i - 2``, ``i - 1`` and ``i``,
            read as a binary number in which a cut is 1.
        spared: ``[chars]`` or empty: a segmentation that is never pruned, so the result scores no less.
        targets, gains: ``[chars, beam, 2]`` or empty. They get the lattice that was searched: for each candidate and
            choice, the candidate that it leads to and the score that it adds. ``targets`` must come filled with -1.
    """
    best = np.empty(len(chars), np.uint8)
    longest = 0
    for sentence in range(len(offsets) - 1):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    back = np.empty((longest, beam), np.uint8)
    # Rows below ``size`` are the beam, in order of start, and go on to join. Those from ``size`` are made by cuts.
    held, scores = np.empty((2 * beam, 5), np.int64), np.empty(2 * beam)
    origins, places = np.empty(2 * beam, np.int64), np.empty(2 * beam, np.int64)
    merged, sums = np.empty(beam, np.int64), np.empty(2 * beam, np.int64)
    asked, owners = np.empty(11 * beam, np.uint64), np.empty(11 * beam, np.int64)
    ranked, mask = np.empty(2 * beam), uint64(len(table) - 1)

    def ask(count: int, key: np.uint64, owner: int) -> int:
        """Start fetching a weight for ``sums[owner]``, so that a position's cache misses overlap."""
        hashed = scramble(key)
        asked[uint64(count)], owners[uint64(count)] = hashed, owner
        prefetch(table, hashed & mask)
        return count + 1

    for sentence in range(len(offsets) - 1):
        first, end, size = offsets[sentence], offsets[sentence + 1], 1
        held[0, _START], held[0, _WORD], held[0, _PREVIOUS], held[0, _PREVIOUS_LENGTH] = first, 0, 0, 0
        held[0, _PREVIOUS_KNOWN], scores[0], safe = 1, 0.0, 0
        for i in range(first, end):
            final = i + 1 == end
            last, after = int64(chars[i]), 0 if final else int64(chars[i + 1])
            may_join, may_cut = cuts[i] != CUT and not final, cuts[i] != JOIN or final
            if i + 2 < end:
                prefetch(table, scramble(key_of(features.CUT_BIGRAM, after, chars[i + 2])) & mask)
                prefetch(table, scramble(key_of(features.JOINED_BIGRAM, after, chars[i + 2])) & mask)
            prefetch(table, scramble(key_of(features.WORD, extended(uint64(0), after), 0)) & mask)

            # Ask for the features of the word that a cut would close: its own once, and those of each bigram.
            total, count, known = size, 0, False
            for row in range(size):
                start, word = held[row, _START], extended(uint64(held[row, _WORD]), last)
                held[row, _WORD], length = word, min(i + 1 - start, LONGEST)
                if not may_cut:
                    continue
                if row == 0 or start != held[row - 1, _START]:
                    prefetch(table, scramble(key_of(features.WORD, extended(word, after), 0)) & mask)
                    before = int64(chars[start - 1]) if start > first else 0
                    edges = features.edge_keys(before, int64(chars[start]), last, after, length)
                    for number in range(features.edge_count(length)):
                        count = ask(count, edges[number], total)
                    slot = look_up(table, key_of(features.WORD, word, 0))
                    sums[total], known = weight_in(slot), slot != 0
                    if known:
                        count = ask(count, key_of(features.WORD_AND_NEXT, word, after), total)
                        count = ask(count, key_of(features.PREVIOUS_AND_WORD, word, before), total)
                    if features.is_listed(lexicon, word):
                        count = ask(count, key_of(features.LISTED_LENGTH, length, 0), total)
                    held[total, _START], held[total, _WORD], held[total, _PREVIOUS] = i + 1, 0, word
                    held[total, _PREVIOUS_LENGTH], held[total, _PREVIOUS_KNOWN] = length, known
                    scores[total], origins[total] = -np.inf, 2 * row + CUT
                    total += 1
                merged[row], sums[row] = total - 1, 0
                if known:
                    count = ask(count, key_of(features.LENGTH_AND_NEXT_WORD, word, held[row, _PREVIOUS_LENGTH]), row)
                if held[row, _PREVIOUS_KNOWN]:
                    count = ask(count, key_of(features.WORD_AND_NEXT_LENGTH, held[row, _PREVIOUS], length), row)
                    if known:
                        count = ask(count, key_of(features.WORD_BIGRAM, held[row, _PREVIOUS], word), row)
            joined = 0 if final else weight_in(look_up(table, key_of(features.JOINED_BIGRAM, last, after)))
            parted = 0 if final else weight_in(look_up(table, key_of(features.CUT_BIGRAM, last, after)))
            for number in range(count):
                sums[uint64(owners[number])] += weight_in(table[probe(table, asked[number])])

            # Score both choices of each candidate.
            for row in range(size):
                by_join, by_cut = scale * joined, 0.0
                if len(extra):
                    length = i + 1 - held[row, _START]
                    history = 2 + 4 * (held[row, _PREVIOUS_LENGTH] <= 1) if length == 1 else 4 * (length == 2)
                    by_join, by_cut = by_join + extra[i, history], extra[i, history + 1]
                if may_cut:
                    into = merged[row]
                    by_cut += scale * (parted + sums[row] + sums[into])
                    better = scores[row] + by_cut > scores[into]
                    origins[into] = 2 * row + CUT if better else origins[into]
                    scores[into] = max(scores[row] + by_cut, scores[into])
                scores[row] += by_join
                origins[row] = 2 * row + JOIN
                if len(gains):
                    gains[i, row, JOIN], gains[i, row, CUT] = by_join, by_cut

            # Keep the best, in their order. Of equal scores the later wins.
            low, kept = 0 if may_join else size, 0
            for row in range(low, total):
                ranked[row] = scores[row]
                places[row] = 0
            if len(spared):
                safe = merged[safe] if spared[i] == CUT else safe
                ranked[safe] = np.inf
            for _ in range(total - low - beam):
                worst, least = low, np.inf
                for row in range(low, total):
                    score = ranked[uint64(row)]
                    worst, least = row if score < least else worst, min(score, least)
                ranked[worst], places[worst] = np.inf, -1
            for row in range(low, total):
                stays = places[row] + 1
                places[row] = kept if stays else -1
                kept += stays
            safe = places[safe] if len(spared) else 0
            for row in range(size if len(targets) else 0):
                if may_join:
                    targets[i, row, JOIN] = places[row]
                if may_cut:
                    targets[i, row, CUT] = places[merged[row]]
            for row in range(low, total):
                place = places[row]
                if place >= 0:
                    for field in range(5):
                        held[place, field] = held[row, field]
                    scores[place], back[i - first, place] = scores[row], origins[row]
            size = kept

        winner = 0
        for row in range(size):
            if scores[row] >= scores[winner]:
                winner = row
        for i in range(end - 1, first - 1, -1):
            best[i] = back[i - first, winner] & 1
            winner = int64(back[i - first, winner] >> 1)
    return best
