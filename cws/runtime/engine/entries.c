/* Find the entries of a user dictionary in a text, and choose among those that overlap. cws.kernels.tables.entries does
   the same in numba. */

#include "native.h"

/* For each character, write the longest entry that starts there and ends within its sentence, or -1. An entry's value
   in the trie is its number. A batch of starts advances together, so that their cache misses overlap. */
PyObject *longest_at(PyObject *module, PyObject *args) {
    INPUT(slots, uint64_t);
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    OUTPUT(entries, int32_t);
    Table trie;
    if (!PyArg_ParseTuple(args, "O&O&O&O&", ARRAY(slots), ARRAY(chars), ARRAY(offsets), ARRAY(entries)) ||
        !to_table(&slots, &trie) || !require_offsets(&offsets, chars.size) ||
        !require(entries.size == chars.size, "no room"))
        return NULL;
    const uint32_t *codes = chars.data;
    const int64_t *sentence_end = offsets.data;
    int32_t *longest = entries.data;
    Py_BEGIN_ALLOW_THREADS
    for (Size first = 0; first < chars.size; first += BATCH) {
        uint64_t keys[BATCH];
        uint32_t numbers[BATCH];
        Size starts[BATCH], ends[BATCH];
        Size alive = LESSER(BATCH, chars.size - first); /* The starts from which a longer entry may still match. */
        for (Size i = 0; i < alive; i++) {
            while (*sentence_end <= first + i)
                sentence_end++;
            starts[i] = first + i;
            ends[i] = *sentence_end;
            keys[i] = 0;
            longest[first + i] = -1;
        }
        for (Size length = 1; alive; length++) {
            for (Size i = 0; i < alive; i++)
                keys[i] = extended(keys[i], codes[starts[i] + length - 1]);
            find_all(trie, keys, alive, numbers);
            Size still_alive = 0;
            for (Size i = 0; i < alive; i++) {
                const Size start = starts[i];
                const Size end = ends[i];
                longest[start] = numbers[i] & IS_WORD ? (int32_t)(numbers[i] >> FLAG_BITS) : longest[start];
                starts[still_alive] = start;
                ends[still_alive] = end;
                keys[still_alive] = keys[i];
                still_alive += numbers[i] & IS_PREFIX & (start + length < end);
            }
            alive = still_alive;
        }
    }
    Py_END_ALLOW_THREADS
    Py_RETURN_NONE;
}

/* Return whether the characters from `start` to `last` can become a word: its ends can be cut, and no inner gap is. */
static int can_be_word(const uint8_t *cuts, const uint8_t *barred, Size start, Size last) {
    return (!start || cuts[start - 1] == CUT || !barred[start - 1]) &&
           (cuts[last] == CUT || !(barred[last] || cuts[last] == JOIN)) && !memchr(cuts + start, CUT, last - start);
}

/* Return the length of an entry, or 0 if there is no such entry or it is longer than `room`. */
INLINE Size length_of(const Array *lengths, int32_t entry, Size room) {
    if (entry < 0 || entry >= lengths->size)
        return 0;
    const Size length = ((const int32_t *)lengths->data)[entry];
    return length > 0 && length <= room ? length : 0;
}

/* Make each match a word in `cuts`, longest first and then leftmost, unless it goes against a known gap.

   `entries` holds the candidate at each start, at first the longest, and is overwritten. Each round tries the
   candidates of the greatest remaining length. One that does not fit is replaced by `shorter[entry]`, the longest
   entry that it starts with. No entry may start or end at an open gap that is `barred`. */
PyObject *keep_words(PyObject *module, PyObject *args) {
    OUTPUT(entries, int32_t);
    INPUT(lengths, int32_t);
    INPUT(shorter, int32_t);
    INPUT(barred, uint8_t);
    OUTPUT(cuts, uint8_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ARRAY(entries), ARRAY(lengths), ARRAY(shorter), ARRAY(barred),
                          ARRAY(cuts)) ||
        !require(barred.size == entries.size && cuts.size == entries.size && shorter.size == lengths.size, "no room"))
        return NULL;
    const Size size = entries.size;
    int32_t *candidate = entries.data;
    const int32_t *next_shorter = shorter.data;
    uint8_t *gaps = cuts.data;
    Size *waiting = PyMem_RawMalloc(sizeof(Size) * (size + 1)); /* The starts that have a candidate, in order. */
    if (!waiting)
        return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    Size count = 0;
    Size longest = 0;
    for (Size start = 0; start < size; start++) {
        const Size length = length_of(&lengths, candidate[start], size - start);
        if (length) {
            waiting[count++] = start;
            longest = GREATER(longest, length);
        }
    }
    while (count) {
        const Size round_length = longest;
        const Size round_count = count;
        longest = 0;
        count = 0;
        for (Size i = 0; i < round_count; i++) {
            const Size start = waiting[i];
            if (start && gaps[start - 1] == JOIN)
                continue;
            Size length = length_of(&lengths, candidate[start], size - start);
            if (length == round_length) {
                const Size last = start + length - 1;
                if (can_be_word(gaps, barred.data, start, last)) {
                    memset(gaps + start, JOIN, length - 1);
                    gaps[last] = CUT;
                    if (start)
                        gaps[start - 1] = CUT;
                    continue;
                }
                candidate[start] = next_shorter[candidate[start]];
                length = length_of(&lengths, candidate[start], size - start);
            }
            if (length) {
                waiting[count++] = start;
                longest = GREATER(longest, length);
            }
        }
    }
    Py_END_ALLOW_THREADS
    PyMem_RawFree(waiting);
    Py_RETURN_NONE;
}
