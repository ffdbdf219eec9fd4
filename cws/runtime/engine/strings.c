/* Turn a segmented corpus into Python's strings. */

#include "native.h"

/* A cache of the short words that were made last. Most words of a text are common ones, which then cost no allocation.
   The GIL guards it. */
#define RECENT_BITS 14
#define CODE_BITS 21 /* Three code points of this size make one key. */
static struct {
    uint64_t key;
    PyObject *word;
} recent[1 << RECENT_BITS];

static PyObject *new_word(const uint32_t *chars, Size length) {
    for (Size i = 0; i < length; i++)
        if (!require(chars[i] < CODE_POINTS, "a character is outside Unicode"))
            return NULL;
    return PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, chars, length);
}

/* Return the string of a word, from the cache if it has up to three characters. The key is made from three characters
   and then cut to the word's length, so `readable` says how many may be read. */
INLINE PyObject *word_of(const uint32_t *chars, Size length, Size readable) {
    if (RARELY(length > 3 || readable < 3))
        return new_word(chars, length);
    uint64_t key = (chars[0] + 1) | (uint64_t)(chars[1] + 1) << CODE_BITS | (uint64_t)(chars[2] + 1) << 2 * CODE_BITS;
    key &= ((uint64_t)1 << CODE_BITS * length) - 1;
    const Size slot = key * GOLDEN_RATIO >> (64 - RECENT_BITS);
    if (recent[slot].key != key || !recent[slot].word) {
        PyObject *word = new_word(chars, length);
        if (!word)
            return NULL;
        Py_XSETREF(recent[slot].word, word);
        recent[slot].key = key;
    }
    return Py_NewRef(recent[slot].word);
}

/* Return the list of one sentence's words. Their ends are listed a batch of characters at a time, without a branch. */
static PyObject *sentence_words(const uint32_t *chars, const uint8_t *cuts, Size size, Size readable) {
    Size ends[BATCH + 1];
    Size start = 0;
    Size made = 0;
    Size count = size > 0;
    for (Size i = 0; i < size - 1; i++)
        count += cuts[i] == CUT;
    PyObject *list = PyList_New(count);
    for (Size first = 0; list && first < size; first += BATCH) {
        Size found = 0;
        for (Size i = first; i < LESSER(first + BATCH, size); i++) {
            ends[found] = i + 1;
            found += (cuts[i] == CUT) | (i == size - 1);
        }
        for (Size i = 0; i < found && made < count; start = ends[i++]) {
            PyObject *word = word_of(chars + start, ends[i] - start, readable - start);
            if (!word) {
                Py_DECREF(list);
                return NULL;
            }
            PyList_SET_ITEM(list, made++, word);
        }
    }
    return list;
}

static int read_corpus(PyObject *args, Array *chars, Array *offsets, Array *cuts) {
    return PyArg_ParseTuple(args, "O&O&O&", ARRAY(*chars), ARRAY(*offsets), ARRAY(*cuts)) &&
           require_offsets(offsets, chars->size) &&
           require(cuts->size == chars->size, "the gaps do not fit the characters");
}

/* Return a list of words for each sentence. */
PyObject *words(PyObject *module, PyObject *args) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(cuts, uint8_t);
    if (!read_corpus(args, &chars, &offsets, &cuts))
        return NULL;
    const int64_t *at = offsets.data;
    PyObject *sentences = PyList_New(offsets.size - 1);
    for (Size i = 0; sentences && i < offsets.size - 1; i++) {
        PyObject *list = sentence_words((uint32_t *)chars.data + at[i], (uint8_t *)cuts.data + at[i], at[i + 1] - at[i],
                                        chars.size - at[i]);
        if (list)
            PyList_SET_ITEM(sentences, i, list);
        else
            Py_CLEAR(sentences);
    }
    return sentences;
}

/* Return one string, with a space between words and a line feed after each sentence. */
PyObject *spell(PyObject *module, PyObject *args) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(cuts, uint8_t);
    if (!read_corpus(args, &chars, &offsets, &cuts))
        return NULL;
    const uint32_t *codes = chars.data;
    const int64_t *at = offsets.data;
    const uint8_t *gaps = cuts.data;
    uint32_t *spelt = PyMem_RawMalloc(sizeof(uint32_t) * (2 * chars.size + offsets.size));
    uint32_t *next = spelt;
    if (!spelt)
        return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    for (Size sentence = 0; sentence < offsets.size - 1; sentence++) {
        for (Size i = at[sentence], end = at[sentence + 1]; i < end; i++) {
            next[0] = LESSER(codes[i], CODE_POINTS - 1);
            next[1] = ' '; /* The next character overwrites it, unless a word ends here. */
            next += 1 + ((gaps[i] == CUT) & (i + 1 < end));
        }
        *next++ = '\n';
    }
    Py_END_ALLOW_THREADS
    PyObject *text = PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, spelt, next - spelt);
    PyMem_RawFree(spelt);
    return text;
}
