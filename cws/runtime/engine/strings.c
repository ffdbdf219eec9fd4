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
PyObject *sentence_words(const uint32_t *chars, const uint8_t *cuts, Size size, Size readable) {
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

/* Append (word, start, end) to a list. Return 0, with an error set, if that fails. */
static int append_located(PyObject *list, PyObject *word, Size start) {
    PyObject *first = PyLong_FromSsize_t(start);
    PyObject *end = PyLong_FromSsize_t(start + PyUnicode_GET_LENGTH(word));
    PyObject *item = first && end ? PyTuple_Pack(3, word, first, end) : NULL;
    if (item)
        PyObject_GC_UnTrack(item); /* It can be in no cycle, so the collector need not visit it. */
    const int done = item && !PyList_Append(list, item);
    Py_XDECREF(first);
    Py_XDECREF(end);
    Py_XDECREF(item);
    return done;
}

/* Append a word that starts at `start`, and then the `inner` words, which are a tuple of (part, start in the word). */
static int append_with_inner(PyObject *list, PyObject *word, PyObject *inner, Size start) {
    int done = require(PyTuple_Check(inner), "the inner words are not a tuple") && append_located(list, word, start);
    for (Size i = 0; done && i < PyTuple_GET_SIZE(inner); i++) {
        PyObject *part;
        int offset;
        done = PyArg_ParseTuple(PyTuple_GET_ITEM(inner, i), "Ui", &part, &offset) &&
               append_located(list, part, start + offset);
    }
    return done;
}

/* List each of a text's words from `position` on, and then each of its inner words, with its start and end. */
PyObject *located(PyObject *module, PyObject *args) {
    PyObject *text, *words, *inner;
    Size position;
    if (!PyArg_ParseTuple(args, "UO!O!n", &text, &PyTuple_Type, &words, &PyTuple_Type, &inner, &position) ||
        !require(PyTuple_GET_SIZE(words) == PyTuple_GET_SIZE(inner), "the inner words do not fit the words") ||
        !require(position >= 0 && position <= PyUnicode_GET_LENGTH(text), "the position is outside the text"))
        return NULL;
    PyObject *found = PyList_New(0);
    for (Size i = 0; found && i < PyTuple_GET_SIZE(words); i++) {
        PyObject *word = PyTuple_GET_ITEM(words, i);
        while (position < PyUnicode_GET_LENGTH(text) && Py_UNICODE_ISSPACE(PyUnicode_READ_CHAR(text, position)))
            position++;
        if (require(PyUnicode_Check(word), "a word is not a string") &&
            append_with_inner(found, word, PyTuple_GET_ITEM(inner, i), position))
            position += PyUnicode_GET_LENGTH(word);
        else
            Py_CLEAR(found);
    }
    return found;
}
