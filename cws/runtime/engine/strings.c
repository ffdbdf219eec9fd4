/* Turn a segmented corpus into Python's strings. */

#include "native.h"

/* A cache of the short words that were made last. Most words of a text are common ones, which then cost no allocation.
   The GIL guards it. */
#define RECENT_BITS 14
#define CODE_BITS 21 /* Three code points of this size make one key. */
typedef struct {
    uint64_t key; /* It is 0 until the place has a word. */
    PyObject *word;
} Recent;
static Recent recent[1 << RECENT_BITS];

static PyObject *new_word(const uint32_t *chars, Size length) {
    uint32_t greatest = 0;
    for (Size i = 0; i < length; i++)
        greatest = GREATER(greatest, chars[i]);
    if (!require(greatest < CODE_POINTS, "a character is outside Unicode"))
        return NULL;
    PyObject *word = PyUnicode_New(length, greatest);
    for (Size i = 0; word && i < length; i++)
        PyUnicode_WRITE(PyUnicode_KIND(word), PyUnicode_DATA(word), i, chars[i]);
    return word;
}

/* Return the key of a word of up to three characters. Three are always read, and the key is then cut to the length. */
INLINE uint64_t key_of(const uint32_t *chars, Size length) {
    const uint64_t first = chars[0] + 1, second = chars[1] + 1, third = chars[2] + 1;
    return (first | second << CODE_BITS | third << 2 * CODE_BITS) & (((uint64_t)1 << CODE_BITS * length) - 1);
}

INLINE Recent *place_of(uint64_t key) { return recent + (key * GOLDEN_RATIO >> (64 - RECENT_BITS)); }

/* Return the string of a word, from the cache unless its key is 0. */
INLINE PyObject *word_of(uint64_t key, const uint32_t *chars, Size length) {
    if (RARELY(!key))
        return new_word(chars, length);
    Recent *place = place_of(key);
    if (place->key != key) {
        PyObject *word = new_word(chars, length);
        if (!word)
            return NULL;
        Py_XSETREF(place->word, word);
        place->key = key;
    }
    return Py_NewRef(place->word);
}

/* Return the string of a character that `is_han`. Each is a term of its own, so they are kept apart from the words. */
PyObject *make_han(uint32_t code) {
    static PyObject *strings[LAST_HAN - FIRST_HAN + 1];
    PyObject **string = strings + (code - FIRST_HAN);
    if (RARELY(!*string))
        *string = new_word(&code, 1);
    return Py_XNewRef(*string);
}

/* Return the string of one word, which is not empty. */
PyObject *make_word(const uint32_t *chars, Size length) {
    const uint32_t first_three[] = {chars[0], chars[length > 1], chars[length - 1]};
    return word_of(length <= 3 ? key_of(first_three, length) : 0, chars, length);
}

/* Return the list of one sentence's words. `readable` characters may be read, which is `size` or more.

   A batch of characters at a time, the words' ends are listed without a branch. Their places in the cache and then
   their strings are prefetched, so that those cache misses overlap. */
PyObject *sentence_words(const uint32_t *chars, const uint8_t *cuts, Size size, Size readable) {
    Size edges[BATCH + 1];
    uint64_t keys[BATCH];
    Size made = 0;
    edges[0] = 0;
    Size count = size > 0;
    for (Size i = 0; i < size - 1; i++)
        count += cuts[i] == CUT;
    PyObject *list = PyList_New(count);
    for (Size first = 0; list && first < size; first += BATCH) {
        Size found = 0;
        for (Size i = first; i < LESSER(first + BATCH, size); i++) {
            edges[found + 1] = i + 1;
            found += (cuts[i] == CUT) | (i == size - 1);
        }
        for (Size i = 0; i < found; i++) {
            const Size length = edges[i + 1] - edges[i];
            keys[i] = RARELY(readable - edges[i] < 3) ? 0 : key_of(chars + edges[i], LESSER(length, 3));
            keys[i] &= -(uint64_t)(length <= 3);
            __builtin_prefetch(place_of(keys[i]));
        }
        for (Size i = 0; i < found; i++)
            __builtin_prefetch(place_of(keys[i])->word, 1);
        for (Size i = 0; i < found && made < count; i++) {
            PyObject *word = word_of(keys[i], chars + edges[i], edges[i + 1] - edges[i]);
            if (!word) {
                Py_DECREF(list);
                return NULL;
            }
            PyList_SET_ITEM(list, made++, word);
        }
        edges[0] = edges[found];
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
