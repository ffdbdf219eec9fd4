/* Find the entries of a user dictionary in a text, and choose among those that overlap. cws.kernels.tables.entries does
   the same in numba. */

#include "native.h"

/* For each character, write the longest entry that starts there and ends within its sentence, or -1. An entry's value
   in the trie is its number. A batch of starts advances together, so that their cache misses overlap. */
void find_longest(Table trie, const uint32_t *codes, const int64_t *offsets, Size size, int32_t *longest) {
    const int64_t *sentence_end = offsets;
    for (Size first = 0; first < size; first += BATCH) {
        uint64_t keys[BATCH];
        uint32_t numbers[BATCH];
        Size starts[BATCH], ends[BATCH];
        Size alive = LESSER(BATCH, size - first); /* The starts from which a longer entry may still match. */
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
}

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
    Py_BEGIN_ALLOW_THREADS
    find_longest(trie, chars.data, offsets.data, chars.size, entries.data);
    Py_END_ALLOW_THREADS
    Py_RETURN_NONE;
}

/* List the (start, end, value) of each word of up to `longest` characters in a string, folding it as it is read. */
PyObject *words_in(PyObject *module, PyObject *args) {
    INPUT(slots, uint64_t);
    INPUT(fold, uint32_t);
    PyObject *text;
    Size longest;
    Table trie;
    if (!PyArg_ParseTuple(args, "O&O&Un", ARRAY(slots), ARRAY(fold), &text, &longest) || !to_table(&slots, &trie) ||
        !require(fold.size == CODE_POINTS, "the table does not cover Unicode"))
        return NULL;
    const Size size = PyUnicode_GET_LENGTH(text);
    PyObject *found = PyList_New(0);
    for (Size start = 0; start < size; start++) {
        uint64_t key = 0;
        uint32_t number = IS_PREFIX;
        for (Size end = start + 1; found && (number & IS_PREFIX) && end <= size && end - start <= longest; end++) {
            key = extended(key, ((const uint32_t *)fold.data)[PyUnicode_READ_CHAR(text, end - 1)]);
            number = find_one(trie, key);
            if (number & IS_WORD) {
                PyObject *match = Py_BuildValue("nnI", start, end, number >> FLAG_BITS);
                if (!match || PyList_Append(found, match))
                    Py_CLEAR(found);
                Py_XDECREF(match);
            }
        }
    }
    return found;
}

/* Make the characters from `start` to `last` a word, unless an inner gap is cut or an end is barred, and return whether
   that was done. An end at a loose gap is allowed only if the entry `leaves_codes`, and is not cut. */
static int keep_whole(uint8_t *cuts, uint8_t *edges, Size start, Size last, int leaves_codes) {
    const Size ends[] = {last, start - 1};
    const int count = start ? 2 : 1;
    for (int i = 0; i < count; i++)
        if (edges[ends[i]] == BARRED || (edges[ends[i]] == LOOSE && !leaves_codes))
            return 0;
    if (memchr(cuts + start, CUT, last - start))
        return 0;
    memset(cuts + start, JOIN, last - start);
    memset(edges + start, BARRED, last - start);
    for (int i = 0; i < count; i++)
        if (edges[ends[i]] == FREE)
            cuts[ends[i]] = CUT;
    return 1;
}

/* Return the length of an entry, or 0 if there is no such entry or it is longer than `room`. */
INLINE Size length_of(const Array *lengths, int32_t entry, Size room) {
    if (entry < 0 || entry >= lengths->size)
        return 0;
    const Size length = ((const int32_t *)lengths->data)[entry];
    return length > 0 && length <= room ? length : 0;
}

/* Make each match a word in `cuts`, longest first and then leftmost, unless it goes against a known gap.

   `candidate` holds the entry to try at each start, at first the longest, and is overwritten. Each round tries the
   candidates of the greatest remaining length. One that does not fit is replaced by `shorter[entry]`, the longest
   entry that it starts with. `edges` holds the kind of each gap, and is overwritten too. `waiting` is room for the
   starts that still have a candidate. */
void keep_entries(const Array *lengths, const int32_t *shorter, const uint8_t *leaves_codes, Size size,
                  int32_t *candidate, uint8_t *edges, uint8_t *cuts, Size *waiting) {
    Size count = 0;
    Size longest = 0;
    for (Size start = 0; start < size; start++) {
        const Size length = length_of(lengths, candidate[start], size - start);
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
            if (start && edges[start - 1] == BARRED)
                continue;
            Size length = length_of(lengths, candidate[start], size - start);
            if (length == round_length) {
                if (keep_whole(cuts, edges, start, start + length - 1, leaves_codes[candidate[start]]))
                    continue;
                candidate[start] = shorter[candidate[start]];
                length = length_of(lengths, candidate[start], size - start);
            }
            if (length) {
                waiting[count++] = start;
                longest = GREATER(longest, length);
            }
        }
    }
}

PyObject *keep_words(PyObject *module, PyObject *args) {
    OUTPUT(entries, int32_t);
    INPUT(lengths, int32_t);
    INPUT(shorter, int32_t);
    INPUT(leaves_codes, uint8_t);
    OUTPUT(edges, uint8_t);
    OUTPUT(cuts, uint8_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&O&", ARRAY(entries), ARRAY(lengths), ARRAY(shorter), ARRAY(leaves_codes),
                          ARRAY(edges), ARRAY(cuts)) ||
        !require(edges.size == entries.size && cuts.size == entries.size, "no room") ||
        !require(shorter.size == lengths.size && leaves_codes.size == lengths.size, "the entries' arrays differ"))
        return NULL;
    Size *waiting = PyMem_RawMalloc(sizeof(Size) * (entries.size + 1));
    if (!waiting)
        return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    keep_entries(&lengths, shorter.data, leaves_codes.data, entries.size, entries.data, edges.data, cuts.data, waiting);
    Py_END_ALLOW_THREADS
    PyMem_RawFree(waiting);
    Py_RETURN_NONE;
}
