/* cws.kernels.tables.entries: find a user dictionary's entries, and choose among those that overlap. */

#include "native.h"

/* The longest word that starts at each character and ends within its sentence, or -1. A word's value is its number. */
PyObject *longest_at(PyObject *module, PyObject *args) {
    INPUT(slots, uint64_t);
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    OUTPUT(words, int32_t);
    Table trie;
    if (!PyArg_ParseTuple(args, "O&O&O&O&", ARRAY(slots), ARRAY(chars), ARRAY(offsets), ARRAY(words)) ||
        !to_table(&slots, &trie) || !covers(&offsets, chars.size) || !require(words.size == chars.size, "no room"))
        return NULL;
    const uint32_t *codes = chars.data;
    const int64_t *end = offsets.data;
    int32_t *longest = words.data;
    Py_BEGIN_ALLOW_THREADS
    for (Size first = 0; first < chars.size; first += BATCH) {
        uint64_t keys[BATCH];
        uint32_t numbers[BATCH];
        Size starts[BATCH], ends[BATCH], alive = LESSER(BATCH, chars.size - first);
        for (Size i = 0; i < alive; i++) {
            while (*end <= first + i)
                end++;
            starts[i] = first + i, ends[i] = *end, keys[i] = 0, longest[first + i] = -1;
        }
        for (Size length = 1; alive; length++) {
            for (Size i = 0; i < alive; i++)
                keys[i] = extended(keys[i], codes[starts[i] + length - 1]);
            find_all(trie, keys, alive, numbers);
            Size kept = 0;
            for (Size i = 0; i < alive; i++) {
                const Size start = starts[i], stop = ends[i];
                longest[start] = numbers[i] & IS_WORD ? (int32_t)(numbers[i] >> FLAG_BITS) : longest[start];
                starts[kept] = start, ends[kept] = stop, keys[kept] = keys[i];
                kept += numbers[i] & GOES_ON & (start + length < stop);
            }
            alive = kept;
        }
    }
    Py_END_ALLOW_THREADS
    Py_RETURN_NONE;
}

/* Whether the characters from ``start`` to ``last`` can become a word. */
static int fits(const uint8_t *cuts, const uint8_t *barred, Size start, Size last) {
    return (!start || cuts[start - 1] == CUT || !barred[start - 1]) &&
           (cuts[last] == CUT || !(barred[last] || cuts[last] == JOIN)) && !memchr(cuts + start, CUT, last - start);
}

PyObject *keep_words(PyObject *module, PyObject *args) {
    OUTPUT(words, int32_t);
    INPUT(lengths, int32_t);
    INPUT(shorter, int32_t);
    INPUT(barred, uint8_t);
    OUTPUT(cuts, uint8_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ARRAY(words), ARRAY(lengths), ARRAY(shorter), ARRAY(barred), ARRAY(cuts)) ||
        !require(barred.size == words.size && cuts.size == words.size && shorter.size == lengths.size, "no room"))
        return NULL;
    int32_t *word = words.data;
    const int32_t *length_of = lengths.data, *next = shorter.data;
    uint8_t *gaps = cuts.data;
    Size *starts = PyMem_RawMalloc(sizeof(Size) * (words.size + 1)), count = 0, longest = 0;
    if (!starts)
        return PyErr_NoMemory();
#define WAIT(start) /* for the turn of its candidate's length */                                                      \
    if (word[start] >= 0 && word[start] < lengths.size && length_of[word[start]] > 0 &&                                \
        (start) + length_of[word[start]] <= words.size)                                                                \
    starts[count++] = (start), longest = GREATER(longest, length_of[word[start]])
    Py_BEGIN_ALLOW_THREADS
    for (Size start = 0; start < words.size; start++)
        WAIT(start);
    while (count) {
        const Size length = longest, waiting = count;
        longest = count = 0;
        for (Size i = 0; i < waiting; i++) {
            const Size start = starts[i], last = start + length - 1;
            if (start && gaps[start - 1] == JOIN)
                continue;
            if (length_of[word[start]] == length) {
                if (fits(gaps, barred.data, start, last)) {
                    memset(gaps + start, JOIN, length - 1);
                    gaps[start ? start - 1 : last] = gaps[last] = CUT;
                    continue;
                }
                word[start] = next[word[start]];
            }
            WAIT(start);
        }
    }
    Py_END_ALLOW_THREADS
    PyMem_RawFree(starts);
    Py_RETURN_NONE;
}
