"""Beam search for the segmentation whose word features have the highest total weight (Zhang and Clark, 2007).

The search reads one character at a time. Each candidate in the beam either joins that character to the next or cuts
after it, and the best ``beam`` results are kept. No feature sees more than two words, so candidates that end in the
same two words have the same future, and only the best of them is kept. A beam of ``n * (n - 1) / 2 + 1`` is therefore
exact on a sentence of ``n`` characters. Words may be of any length, and the time is O(chars * beam).
"""

import numpy as np
from numba import int64, uint64

from cws.kernels.beam import word_features as features
from cws.kernels.beam.word_features import LONGEST, extended, key_of, look_up, weight_in
from cws.kernels.cache import jit
from cws.kernels.tables.table import probe, scramble
from cws.kernels.vector import prefetch
from cws.text.codes import CUT, JOIN

MAX_BEAM = 64  # A back pointer, ``2 * row + choice``, must fit in a byte.
GAP_PATTERNS = 8  # The number of ways to cut or join three consecutive gaps.

# The fields of a candidate.
_NUM_FIELDS = 5
(
    _START,  # Where its unfinished word starts.
    _WORD,  # The key of that word so far.
    _PREVIOUS,  # The key of the word before.
    _PREVIOUS_LENGTH,  # That word's length.
    _PREVIOUS_KNOWN,  # Whether that word appears in any feature. If not, its features need no look-up.
) = range(_NUM_FIELDS)

_REQUESTS_PER_CANDIDATE = 11  # Cutting a candidate requests at most this many weights.
_PRUNED = -1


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
    protected: np.ndarray,
    targets: np.ndarray,
    gains: np.ndarray,
) -> np.ndarray:
    """Return the best segmentation that the search finds among those that ``cuts`` allows, as ``[chars]`` cuts.

    Args:
        chars: The folded text, ``[chars]``.
        offsets: The bounds of its sentences, ``[sentences + 1]``.
        cuts: ``[chars]``, the gap after each character. Only open gaps are decided.
        table: The weights, from ``weight_table``.
        lexicon: A trie of listed words, or an empty array.
        scale: A factor on the table's fixed-point weights.
        extra: ``[chars, 8]`` or empty. ``extra[i, pattern]`` is added to a path whose gaps after the characters
            ``i - 2``, ``i - 1`` and ``i`` spell ``pattern`` as a binary number, with 1 for a cut.
        beam: The number of candidates to keep.
        protected: ``[chars]`` or empty. This segmentation is never pruned, so the result scores at least as well.
        targets: ``[chars, beam, 2]`` filled with -1, or empty. For each candidate and each choice, ``JOIN`` or ``CUT``,
            it receives the candidate that the choice leads to, if that was kept.
        gains: Like ``targets``. It receives the score that the choice adds.
    """
    best = np.empty(len(chars), np.uint8)
    longest = 0
    for sentence in range(len(offsets) - 1):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    back_pointers = np.empty((longest, beam), np.uint8)

    # Rows below ``size`` are the beam, sorted by the start of the unfinished word. Each becomes its own successor by
    # joining. The successors by cutting are in the rows from ``size`` to ``total``, one for each distinct start.
    candidates = np.empty((2 * beam, _NUM_FIELDS), np.int64)
    scores = np.empty(2 * beam)
    origins = np.empty(2 * beam, np.int64)  # Each successor's back pointer.
    cut_rows = np.empty(beam, np.int64)  # The row that each candidate of the beam reaches by cutting.
    weight_sums = np.empty(2 * beam, np.int64)  # The fixed-point weights that a cut from, or into, each row earns.
    priorities = np.empty(2 * beam)  # The scores by which successors are pruned.
    new_rows = np.empty(2 * beam, np.int64)  # Each successor's row in the next beam, or ``_PRUNED``.
    requested_hashes = np.empty(_REQUESTS_PER_CANDIDATE * beam, np.uint64)
    requesting_rows = np.empty(_REQUESTS_PER_CANDIDATE * beam, np.int64)
    mask = uint64(len(table) - 1)

    def request(count: int, key: np.uint64, row: int) -> int:
        """Prefetch a weight that ``weight_sums[row]`` needs, and return the new number of requests.

        All of a position's weights are requested before any is read, so that their cache misses overlap.
        """
        hashed = scramble(key)
        requested_hashes[uint64(count)] = hashed
        requesting_rows[uint64(count)] = row
        prefetch(table, hashed & mask)
        return count + 1

    for sentence in range(len(offsets) - 1):
        first = offsets[sentence]
        end = offsets[sentence + 1]
        size = 1
        candidates[0, _START] = first
        candidates[0, _WORD] = 0
        candidates[0, _PREVIOUS] = 0
        candidates[0, _PREVIOUS_LENGTH] = 0
        candidates[0, _PREVIOUS_KNOWN] = 1
        scores[0] = 0.0
        protected_row = 0
        for i in range(first, end):
            is_final = i + 1 == end
            char = int64(chars[i])
            after = 0 if is_final else int64(chars[i + 1])
            may_join = cuts[i] != CUT and not is_final
            may_cut = cuts[i] != JOIN or is_final
            # Prefetch the weights that the next position will read whatever is chosen here.
            if i + 2 < end:
                prefetch(table, scramble(key_of(features.CUT_BIGRAM, after, chars[i + 2])) & mask)
                prefetch(table, scramble(key_of(features.JOINED_BIGRAM, after, chars[i + 2])) & mask)
            prefetch(table, scramble(key_of(features.WORD, extended(uint64(0), after), 0)) & mask)

            # 1. Add the character to each unfinished word, and request the weights that a cut after it would earn.
            total = size
            count = 0
            known = False
            for row in range(size):
                start = candidates[row, _START]
                word = extended(uint64(candidates[row, _WORD]), char)
                candidates[row, _WORD] = word
                length = min(i + 1 - start, LONGEST)
                if not may_cut:
                    continue

                # Candidates with the same start finish the same word. They share its features and one successor.
                if row == 0 or start != candidates[row - 1, _START]:
                    prefetch(table, scramble(key_of(features.WORD, extended(word, after), 0)) & mask)
                    before = int64(chars[start - 1]) if start > first else 0
                    edge_keys = features.edge_keys(before, int64(chars[start]), char, after, length)
                    for number in range(features.edge_count(length)):
                        count = request(count, edge_keys[number], total)
                    slot = look_up(table, key_of(features.WORD, word, 0))
                    weight_sums[total] = weight_in(slot)
                    known = slot != 0
                    if known:
                        count = request(count, key_of(features.WORD_AND_NEXT, word, after), total)
                        count = request(count, key_of(features.PREVIOUS_AND_WORD, word, before), total)
                    if features.is_listed(lexicon, word):
                        count = request(count, key_of(features.LISTED_LENGTH, length, 0), total)
                    candidates[total, _START] = i + 1
                    candidates[total, _WORD] = 0
                    candidates[total, _PREVIOUS] = word
                    candidates[total, _PREVIOUS_LENGTH] = length
                    candidates[total, _PREVIOUS_KNOWN] = known
                    scores[total] = -np.inf
                    origins[total] = 2 * row + CUT
                    total += 1
                cut_rows[row] = total - 1

                # The features that also see the previous word are each candidate's own.
                weight_sums[row] = 0
                if known:
                    previous_length = candidates[row, _PREVIOUS_LENGTH]
                    count = request(count, key_of(features.LENGTH_AND_NEXT_WORD, word, previous_length), row)
                if candidates[row, _PREVIOUS_KNOWN]:
                    previous = candidates[row, _PREVIOUS]
                    count = request(count, key_of(features.WORD_AND_NEXT_LENGTH, previous, length), row)
                    if known:
                        count = request(count, key_of(features.WORD_BIGRAM, previous, word), row)

            # 2. Read the weights.
            join_weight = 0 if is_final else weight_in(look_up(table, key_of(features.JOINED_BIGRAM, char, after)))
            cut_weight = 0 if is_final else weight_in(look_up(table, key_of(features.CUT_BIGRAM, char, after)))
            for number in range(count):
                weight_sums[uint64(requesting_rows[number])] += weight_in(table[probe(table, requested_hashes[number])])

            # 3. Score both choices of each candidate. A successor by cutting keeps the best of those that reach it.
            for row in range(size):
                join_gain = scale * join_weight
                cut_gain = 0.0
                if len(extra):
                    pattern = _earlier_gaps(i + 1 - candidates[row, _START], candidates[row, _PREVIOUS_LENGTH])
                    join_gain += extra[i, pattern + JOIN]
                    cut_gain = extra[i, pattern + CUT]
                if may_cut:
                    cut_row = cut_rows[row]
                    cut_gain += scale * (cut_weight + weight_sums[row] + weight_sums[cut_row])
                    cut_score = scores[row] + cut_gain
                    origins[cut_row] = 2 * row + CUT if cut_score > scores[cut_row] else origins[cut_row]
                    scores[cut_row] = max(cut_score, scores[cut_row])
                scores[row] += join_gain
                origins[row] = 2 * row + JOIN
                if len(gains):
                    gains[i, row, JOIN] = join_gain
                    gains[i, row, CUT] = cut_gain

            # 4. Prune the worst successor until the rest fit in the beam. Of equal scores, the earlier row is pruned.
            lowest_row = 0 if may_join else size
            for row in range(lowest_row, total):
                priorities[row] = scores[row]
                new_rows[row] = 0
            if len(protected):
                if protected[i] == CUT:
                    protected_row = cut_rows[protected_row]
                priorities[protected_row] = np.inf
            for _ in range(total - lowest_row - beam):
                worst_row = lowest_row
                worst = np.inf
                for row in range(lowest_row, total):
                    priority = priorities[uint64(row)]
                    worst_row = row if priority < worst else worst_row
                    worst = min(priority, worst)
                priorities[worst_row] = np.inf
                new_rows[worst_row] = _PRUNED
            kept = 0
            for row in range(lowest_row, total):
                stays = new_rows[row] != _PRUNED
                new_rows[row] = kept if stays else _PRUNED
                kept += stays
            if len(protected):
                protected_row = new_rows[protected_row]

            # 5. Record the lattice, and move the survivors, in their order, to the first rows.
            if len(targets):
                for row in range(size):
                    if may_join:
                        targets[i, row, JOIN] = new_rows[row]
                    if may_cut:
                        targets[i, row, CUT] = new_rows[cut_rows[row]]
            for row in range(lowest_row, total):
                new_row = new_rows[row]
                if new_row >= 0:
                    for field in range(_NUM_FIELDS):
                        candidates[new_row, field] = candidates[row, field]
                    scores[new_row] = scores[row]
                    back_pointers[i - first, new_row] = origins[row]
            size = kept

        # Follow the best candidate's back pointers.
        winner = 0
        for row in range(size):
            if scores[row] >= scores[winner]:
                winner = row
        for i in range(end - 1, first - 1, -1):
            best[i] = back_pointers[i - first, winner] & 1
            winner = int64(back_pointers[i - first, winner] >> 1)
    return best


@jit
def _earlier_gaps(length: int, previous_length: int) -> int:
    """Return the two high bits of a pattern in ``extra``, given the lengths of the unfinished word and the one before.

    The start of a sentence, where the previous length is 0, counts as two cuts.
    """
    if length == 1:
        return 0b110 if previous_length <= 1 else 0b010
    return 0b100 if length == 2 else 0b000
