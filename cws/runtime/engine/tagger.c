/* Tag the words of a segmented text. cws.runtime.tagging does the same in NumPy. Its compiled.py describes the arrays,
   and WordTagger has checked that every index in them is in range. */

#include "native.h"

/* The attributes of a word, as in features.ATTRIBUTES. Those from PROFILE on come from the tag dictionary. */
enum { WORD, FIRST, SECOND, PENULT, LAST, LENGTH, TYPES, PROFILE };
enum { PROFILE_SIZE = 4, ATTRIBUTES = PROFILE + PROFILE_SIZE };
enum { MAX_TERMS = 3, REACH = 2, STRETCH = 1024, LONGEST = 5, DIGIT = 5, TAG_BITS = 8, MAX_TAGS = 1 << TAG_BITS };
enum { SIZE_BITS = 3, CACHE_LINE = 64 };
_Static_assert(STRETCH <= BATCH, "find_all takes a whole stretch");

typedef struct {
    const uint32_t *fold;
    const uint8_t *types;
    const int32_t (*templates)[MAX_TERMS][2];
    Size num_templates, tags;
    Table words, features;
    const int32_t *word_profiles, *profiles, *candidates, *entries, *rows, *transitions;
} Tagger;

/* The working memory for one stretch. The last two arrays have a row of `tags` items for each word. */
typedef struct {
    /* Each value is stored plus one, and the REACH places on either side of the stretch hold 0. */
    uint64_t attributes[ATTRIBUTES][REACH + STRETCH + REACH];
    uint64_t keys[STRETCH];
    uint32_t numbers[STRETCH];
    const int32_t *candidates[STRETCH]; /* For each word, the number of tags that it may have, and then those tags. */
    int32_t ambiguous[STRETCH];         /* The words that may have more than one tag. Only these need emissions. */
    int32_t *emissions;
    uint8_t *backpointers;
} Work;

/* A feature of a word. It has `size` entries from `place` on or, if `size` is 0, the dense row before `place`. */
typedef struct {
    uint16_t word, size;
    uint32_t place;
} Found;

/* Return a character as the tagger reads it: folded, and with every digit as 0. */
INLINE uint32_t normalised(const Tagger *tagger, uint32_t code) {
    const uint32_t folded = tagger->fold[LESSER(code, CODE_POINTS - 1)];
    return tagger->types[folded] == DIGIT ? '0' : folded;
}

/* Write the attributes that are read off a word itself, and its key in the tag dictionary. */
static void read_word(const Tagger *tagger, const uint32_t *chars, Size length, Work *work, Size word) {
    uint64_t key = 0;
    for (Size i = 0; i < length; i++)
        key = extended(key, normalised(tagger, chars[i]));
    const uint32_t first = normalised(tagger, chars[0]);
    const uint32_t last = normalised(tagger, chars[length - 1]);
    const uint64_t values[PROFILE] = {
        [WORD] = key,
        [FIRST] = first,
        [SECOND] = length > 1 ? normalised(tagger, chars[1]) : 0,
        [PENULT] = length > 1 ? normalised(tagger, chars[length - 2]) : 0,
        [LAST] = last,
        [LENGTH] = LESSER(length, LONGEST),
        [TYPES] = 256 * tagger->types[first] + tagger->types[last],
    };
    for (int attribute = 0; attribute < PROFILE; attribute++)
        work->attributes[attribute][REACH + word] = values[attribute] + 1;
    work->keys[word] = key;
}

/* Look the words up in the tag dictionary, and return how many of them are ambiguous. */
static Size read_profiles(const Tagger *tagger, Work *work, Size count) {
    Size num_ambiguous = 0;
    find_all(tagger->words, work->keys, count, work->numbers);
    for (Size word = 0; word < count; word++) {
        const Size profile = work->numbers[word] ? tagger->word_profiles[work->numbers[word] - 1] : 0;
        for (int i = 0; i < PROFILE_SIZE; i++)
            work->attributes[PROFILE + i][REACH + word] = (uint64_t)tagger->profiles[PROFILE_SIZE * profile + i] + 1;
        work->candidates[word] = tagger->candidates + profile * (tagger->tags + 1);
        work->ambiguous[num_ambiguous] = word;
        num_ambiguous += work->candidates[word][0] > 1;
    }
    for (int attribute = 0; attribute < ATTRIBUTES; attribute++)
        memset(work->attributes[attribute] + REACH + count, 0, REACH * sizeof(uint64_t));
    return num_ambiguous;
}

INLINE uint64_t mixed(uint64_t key) {
    const uint64_t product = key * GOLDEN_RATIO;
    return product ^ product >> 32;
}

/* Write the key of one template's feature at each ambiguous word. */
INLINE void write_keys(const Tagger *tagger, Size number, const Work *work, Size num_ambiguous, uint64_t *keys) {
    for (Size i = 0; i < num_ambiguous; i++)
        keys[i] = mixed(number + 1);
    for (int term = 0; term < MAX_TERMS; term++) {
        const int32_t attribute = tagger->templates[number][term][0];
        if (attribute < 0)
            continue;
        const uint64_t *values = work->attributes[attribute] + REACH + tagger->templates[number][term][1];
        for (Size i = 0; i < num_ambiguous; i++)
            keys[i] = mixed(keys[i] + values[work->ambiguous[i]]);
    }
}

/* Add the weights of the templates from `first` up to `end` to the emissions of the ambiguous words. All their features
   are looked up together, so that the cache misses overlap. */
VECTORISED static void add_templates(const Tagger *tagger, Size first, Size end, Work *work, Size num_ambiguous) {
    for (Size number = first; number < end; number++)
        write_keys(tagger, number, work, num_ambiguous, work->keys + (number - first) * num_ambiguous);
    find_all(tagger->features, work->keys, (end - first) * num_ambiguous, work->numbers);

    const Size tags = tagger->tags;
    Found sparse[STRETCH], dense[STRETCH];
    Size num_sparse = 0;
    Size num_dense = 0;
    const uint32_t *numbers = work->numbers;
    for (Size number = first; number < end; number++)
        for (Size i = 0; i < num_ambiguous; i++, numbers++) {
            const Found found = {work->ambiguous[i], *numbers & ((1 << SIZE_BITS) - 1), *numbers >> SIZE_BITS};
            __builtin_prefetch(tagger->entries + found.place);
            sparse[num_sparse] = dense[num_dense] = found;
            num_sparse += found.size != 0;
            num_dense += (found.size == 0) & (found.place != 0);
        }
    for (Size i = 0; i < num_dense; i++)
        for (Size tag = 0; tag < tags; tag += CACHE_LINE / sizeof(int32_t))
            __builtin_prefetch(tagger->rows + (dense[i].place - 1) * tags + tag);
    for (Size i = 0; i < num_sparse; i++) {
        const int32_t *entries = tagger->entries + sparse[i].place;
        int32_t *emissions = work->emissions + sparse[i].word * tags;
        for (Size j = 0; j < sparse[i].size; j++)
            emissions[entries[j] & (MAX_TAGS - 1)] += entries[j] >> TAG_BITS;
    }
    for (Size i = 0; i < num_dense; i++) {
        const int32_t *restrict row = tagger->rows + (dense[i].place - 1) * tags;
        int32_t *restrict emissions = work->emissions + dense[i].word * tags;
        for (Size tag = 0; tag < tags; tag++)
            emissions[tag] += row[tag];
    }
}

/* Write the Viterbi path over the candidates. A backpointer is a place in the list of the earlier word's candidates. */
static void best_path(const Tagger *tagger, Work *work, Size count, int16_t *path) {
    const Size tags = tagger->tags;
    const int32_t start[2] = {1, tags}; /* The last row of the transitions is that of the start. */
    const int32_t *earlier = start;
    int64_t scores[2][MAX_TAGS];
    scores[1][0] = 0;
    for (Size word = 0; word < count; word++) {
        const int32_t *own = work->candidates[word];
        const int64_t *earlier_scores = scores[(word + 1) % 2];
        for (int32_t i = 0; i < own[0]; i++) {
            const int32_t tag = own[1 + i];
            int64_t best = INT64_MIN;
            uint8_t best_place = 0;
            for (int32_t j = 0; j < earlier[0]; j++) {
                const int64_t score = earlier_scores[j] + tagger->transitions[earlier[1 + j] * tags + tag];
                best_place = score > best ? j : best_place;
                best = GREATER(score, best);
            }
            scores[word % 2][i] = best + work->emissions[word * tags + tag];
            work->backpointers[word * tags + i] = best_place;
        }
        earlier = own;
    }
    const int64_t *last_scores = scores[(count - 1) % 2];
    int32_t place = 0;
    for (int32_t i = 1; i < earlier[0]; i++)
        place = last_scores[i] > last_scores[place] ? i : place;
    for (Size word = count - 1; word >= 0; word--) {
        path[word] = work->candidates[word][1 + place];
        place = work->backpointers[word * tags + place];
    }
}

/* Tag the `count` words that read_word has described. */
static void tag_stretch(const Tagger *tagger, Work *work, Size count, int16_t *path) {
    const Size num_ambiguous = read_profiles(tagger, work, count);
    memset(work->emissions, 0, count * tagger->tags * sizeof(int32_t));
    const Size at_once = STRETCH / GREATER(num_ambiguous, 1);
    for (Size first = 0; first < tagger->num_templates; first += at_once)
        add_templates(tagger, first, LESSER(first + at_once, tagger->num_templates), work, num_ambiguous);
    best_path(tagger, work, count, path);
}

/* Write the tag of each word, which ends at a cut. `path` has room for `num_words`, the number of cuts. Return 0, with
   an error set, if there is no memory. */
static int tag_text(const Tagger *tagger, const uint32_t *chars, const uint8_t *cuts, const int64_t *offsets,
                    Size sentences, int16_t *path, Size num_words) {
    const Size cells = LESSER(num_words, STRETCH) * tagger->tags;
    Work *work = PyMem_RawMalloc(sizeof(Work) + cells * (sizeof(int32_t) + sizeof(uint8_t)));
    if (!work) {
        PyErr_NoMemory();
        return 0;
    }
    work->emissions = (int32_t *)(work + 1);
    work->backpointers = (uint8_t *)(work->emissions + cells);
    for (int attribute = 0; attribute < ATTRIBUTES; attribute++)
        memset(work->attributes[attribute], 0, REACH * sizeof(uint64_t));
    Py_BEGIN_ALLOW_THREADS
    for (Size sentence = 0; sentence < sentences; sentence++) {
        Size count = 0;
        for (Size start = offsets[sentence], i = start, end = offsets[sentence + 1]; i < end; i++) {
            if (cuts[i] == CUT) {
                read_word(tagger, chars + start, i + 1 - start, work, count++);
                start = i + 1;
            }
            if (count == STRETCH || (count && i + 1 == end)) {
                tag_stretch(tagger, work, count, path);
                path += count;
                count = 0;
            }
        }
    }
    Py_END_ALLOW_THREADS
    PyMem_RawFree(work);
    return 1;
}

/* Tag a corpus. `text` holds its characters, offsets and cuts, and then the array to write the tags in. */
static PyObject *tag_arrays(const Tagger *tagger, PyObject *text) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(cuts, uint8_t);
    OUTPUT(path, int16_t);
    if (!PyArg_ParseTuple(text, "O&O&O&O&", ARRAY(chars), ARRAY(offsets), ARRAY(cuts), ARRAY(path)) ||
        !require_offsets(&offsets, chars.size) ||
        !require(cuts.size == chars.size, "the gaps do not fit the characters"))
        return NULL;
    Size num_words = 0;
    for (Size i = 0; i < cuts.size; i++)
        num_words += ((const uint8_t *)cuts.data)[i] == CUT;
    if (!require(path.size == num_words, "no room") ||
        !tag_text(tagger, chars.data, cuts.data, offsets.data, offsets.size - 1, path.data, num_words))
        return NULL;
    Py_RETURN_NONE;
}

/* Return a list that pairs each word with the name of its tag. */
static PyObject *paired(PyObject *words, PyObject *names, const int16_t *path) {
    PyObject *pairs = PyList_New(PyTuple_GET_SIZE(words));
    for (Size i = 0; pairs && i < PyTuple_GET_SIZE(words); i++) {
        PyObject *pair = PyTuple_Pack(2, PyTuple_GET_ITEM(words, i), PyTuple_GET_ITEM(names, path[i]));
        if (pair) {
            PyObject_GC_UnTrack(pair); /* It holds only strings, so the garbage collector need never visit it. */
            PyList_SET_ITEM(pairs, i, pair);
        } else
            Py_CLEAR(pairs);
    }
    return pairs;
}

/* Tag one sentence, and return it as `paired` does. `text` holds a tuple of its words, and one of the tags' names. */
static PyObject *tag_strings(const Tagger *tagger, PyObject *text) {
    PyObject *words, *names;
    if (!PyArg_ParseTuple(text, "O!O!", &PyTuple_Type, &words, &PyTuple_Type, &names) ||
        !require(PyTuple_GET_SIZE(names) == tagger->tags, "the names do not fit the tags"))
        return NULL;
    const Size num_words = PyTuple_GET_SIZE(words);
    Size size = 0;
    for (Size i = 0; i < num_words; i++) {
        PyObject *word = PyTuple_GET_ITEM(words, i);
        if (!require(PyUnicode_Check(word) && PyUnicode_GetLength(word) > 0, "a word is empty, or is no string"))
            return NULL;
        size += PyUnicode_GET_LENGTH(word);
    }
    uint32_t *chars = PyMem_RawCalloc(size + 1, sizeof(uint32_t) + sizeof(int16_t) + sizeof(uint8_t));
    if (!chars)
        return PyErr_NoMemory();
    int16_t *path = (int16_t *)(chars + size);
    uint8_t *cuts = (uint8_t *)(path + size);
    for (Size i = 0, at = 0; i < num_words; i++) {
        PyObject *word = PyTuple_GET_ITEM(words, i);
        for (Size j = 0; j < PyUnicode_GET_LENGTH(word); j++)
            chars[at++] = PyUnicode_READ_CHAR(word, j);
        cuts[at - 1] = CUT;
    }
    const int64_t offsets[2] = {0, size};
    PyObject *pairs = tag_text(tagger, chars, cuts, offsets, 1, path, num_words) ? paired(words, names, path) : NULL;
    PyMem_RawFree(chars);
    return pairs;
}

/* Call `tag` with the tagger whose arrays are in the first argument, and with the text that is the second. */
static PyObject *with_tagger(PyObject *args, PyObject *(*tag)(const Tagger *, PyObject *)) {
    INPUT(fold, uint32_t);
    INPUT(types, uint8_t);
    INPUT(templates, int32_t);
    INPUT(words, uint64_t);
    INPUT(word_profiles, int32_t);
    INPUT(profiles, int32_t);
    INPUT(candidates, int32_t);
    INPUT(features, uint64_t);
    INPUT(entries, int32_t);
    INPUT(rows, int32_t);
    INPUT(transitions, int32_t);
    PyObject *text;
    Table word_table, feature_table;
    if (!PyArg_ParseTuple(args, "(O&O&O&O&O&O&O&O&O&O&O&)O!", ARRAY(fold), ARRAY(types), ARRAY(templates), ARRAY(words),
                          ARRAY(word_profiles), ARRAY(profiles), ARRAY(candidates), ARRAY(features), ARRAY(entries),
                          ARRAY(rows), ARRAY(transitions), &PyTuple_Type, &text) ||
        !to_table(&words, &word_table) || !to_table(&features, &feature_table) ||
        !require(fold.size == CODE_POINTS && types.size == CODE_POINTS, "the alphabet does not cover Unicode") ||
        !require(profiles.size >= PROFILE_SIZE, "the tagger has no profiles"))
        return NULL;
    const Size tags = candidates.size / (profiles.size / PROFILE_SIZE) - 1;
    if (!require(0 < tags && tags <= MAX_TAGS && transitions.size == (tags + 1) * tags, "the tags do not fit"))
        return NULL;
    const Tagger tagger = {
        .fold = fold.data,
        .types = types.data,
        .templates = templates.data,
        .num_templates = templates.size / (MAX_TERMS * 2),
        .tags = tags,
        .words = word_table,
        .features = feature_table,
        .word_profiles = word_profiles.data,
        .profiles = profiles.data,
        .candidates = candidates.data,
        .entries = entries.data,
        .rows = rows.data,
        .transitions = transitions.data,
    };
    return tag(&tagger, text);
}

PyObject *tag_corpus(PyObject *module, PyObject *args) { return with_tagger(args, tag_arrays); }

PyObject *tag_words(PyObject *module, PyObject *args) { return with_tagger(args, tag_strings); }
