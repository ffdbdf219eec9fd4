/* The type Cutter, which takes short texts from their strings to their words in a single call. */

#include "rules.h"

enum { LONGEST_WITH_GIL = 128 }; /* Waiting to get the GIL back can take far longer than cutting such a text. */
enum { SPARE = 2 }; /* With so many characters after a text, its last word too can come from the cache of strings. */

typedef struct {
    PyObject_HEAD
    Engine *engine;
    Rules rules;
    int has_dictionary;
    Dictionary dictionary;
} Cutter;

static int read_tables(Cutter *self, PyObject *args) {
    PyObject *engine, *dictionary;
    if (!PyArg_ParseTuple(args, "O!O&O", &EngineType, &engine, to_rules, &self->rules, &dictionary))
        return 0;
    self->engine = (Engine *)Py_NewRef(engine);
    self->has_dictionary = dictionary != Py_None;
    return require(self->engine->plain && !self->engine->given_columns, "the engine needs Python") &&
           (!self->has_dictionary || to_dictionary(dictionary, &self->dictionary));
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *self = type->tp_alloc(type, 0);
    if (self && !read_tables((Cutter *)self, args))
        Py_CLEAR(self);
    return self;
}

static void destroy(Cutter *self) {
    release_rules(&self->rules);
    release_dictionary(&self->dictionary);
    Py_XDECREF(self->engine);
    Py_TYPE(self)->tp_free(self);
}

static int has_match(const int32_t *entries, Size size) {
    int32_t greatest = -1;
    for (Size i = 0; i < size; i++)
        greatest = GREATER(greatest, entries[i]);
    return greatest >= 0;
}

/* Write the entries that a text holds into its cuts. Return 0 if one is forbidden or may be overruled. */
static int apply_dictionary(const Dictionary *self, const uint32_t *chars, Size size, uint8_t *cuts) {
    uint32_t folded[LONGEST_TEXT];
    int32_t entries[LONGEST_TEXT];
    const int64_t offsets[] = {0, size};
    for (Size i = 0; i < size; i++)
        folded[i] = ((const uint32_t *)self->fold.data)[chars[i]];
    find_longest(self->forbidden_trie, folded, offsets, size, entries);
    if (has_match(entries, size))
        return 0;
    find_longest(self->trie, folded, offsets, size, entries);
    if (!has_match(entries, size))
        return 1;
    if (!self->is_forced)
        return 0;

    uint8_t edges[LONGEST_TEXT];
    Size waiting[LONGEST_TEXT];
    find_edges(self, chars, cuts, size, edges);
    keep_entries(&self->lengths, self->shorter.data, self->leaves_codes.data, size, entries, edges, cuts, waiting);
    return 1;
}

/* Drop a text's whitespace, and mark the gaps that the rules and the dictionary decide. Return how many characters are
   kept, or -1 if the text is left to Python or an error is set. */
static Size constrain(const Cutter *self, const uint32_t *codes, Size size, uint32_t *chars, uint8_t *cuts) {
    uint8_t wanted[LONGEST_TEXT];
    if (is_declined(&self->rules, codes, size))
        return -1;
    const Size kept = apply_rules(&self->rules, codes, size, chars, cuts, wanted);
    if (kept < 0)
        return -1;

    /* The rules' joins come before the dictionary, and their cuts after it. */
    if (self->has_dictionary) {
        for (Size i = 0; i < kept; i++)
            cuts[i] = cuts[i] == OPEN && wanted[i] == JOIN ? JOIN : cuts[i];
        if (!apply_dictionary(&self->dictionary, chars, kept, cuts))
            return -1;
    }
    for (Size i = 0; i < kept; i++)
        cuts[i] = cuts[i] == OPEN ? wanted[i] : cuts[i];
    return kept;
}

/* Do `constrain` for an object, which is left to Python also if it is long or is no string. */
static Size read_text(const Cutter *self, PyObject *string, uint32_t *chars, uint8_t *cuts) {
    uint32_t codes[LONGEST_TEXT];
    if (!PyUnicode_Check(string) || PyUnicode_GET_LENGTH(string) > LONGEST_TEXT ||
        !PyUnicode_AsUCS4(string, codes, LONGEST_TEXT, 0))
        return -1;
    return constrain(self, codes, PyUnicode_GET_LENGTH(string), chars, cuts);
}

/* Fill in the open gaps of some texts. `chars` has room for SPARE more. Return 0, with an error set, on a failure. */
static int decide_gaps(const Cutter *self, uint32_t *chars, const int64_t *offsets, Size texts, uint8_t *cuts,
                       uint16_t *path) {
    const Size size = offsets[texts];
    const Text text = {.chars = chars, .offsets = offsets, .cuts = cuts, .size = size, .sentences = texts};
    PyThreadState *released = size > LONGEST_WITH_GIL ? PyEval_SaveThread() : NULL;
    const int done = run_engine(self->engine, &text, NULL, path);
    if (released)
        PyEval_RestoreThread(released);
    if (!done) {
        PyErr_NoMemory();
        return 0;
    }
    for (Size i = 0; i < size; i++)
        cuts[i] = path[i] & 1; /* S and E end a word, and are odd, as CUT is. */
    memset(chars + size, 0, sizeof(uint32_t) * SPARE);
    return 1;
}

/* Return the words of a text, or None if it is left to Python. */
static PyObject *cut(Cutter *self, PyObject *string) {
    uint32_t chars[LONGEST_TEXT + SPARE];
    uint8_t cuts[LONGEST_TEXT];
    uint16_t path[LONGEST_TEXT];
    const Size size = read_text(self, string, chars, cuts);
    if (size < 0)
        return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
    const int64_t offsets[] = {0, size};
    return decide_gaps(self, chars, offsets, 1, cuts, path) ? sentence_words(chars, cuts, size, size + SPARE) : NULL;
}

/* Return a list of what `cut` gives for each of some texts. The engine takes them all at once, which is quicker. */
static PyObject *cut_each(Cutter *self, PyObject *iterable) {
    OWNED(strings, PySequence_Tuple(iterable));
    if (!strings)
        return NULL;
    const Size count = PyTuple_GET_SIZE(strings);
    Size room = SPARE;
    for (Size i = 0; i < count; i++)
        if (PyUnicode_Check(PyTuple_GET_ITEM(strings, i)))
            room += LESSER(PyUnicode_GET_LENGTH(PyTuple_GET_ITEM(strings, i)), LONGEST_TEXT);
    SCRATCH(chars, uint32_t, room);
    SCRATCH(cuts, uint8_t, room);
    SCRATCH(path, uint16_t, room);
    SCRATCH(offsets, int64_t, count + 1);
    SCRATCH(is_left, uint8_t, count);
    if (!chars || !cuts || !path || !offsets || !is_left)
        return PyErr_NoMemory();
    offsets[0] = 0;
    for (Size i = 0; i < count; i++) {
        const Size size = read_text(self, PyTuple_GET_ITEM(strings, i), chars + offsets[i], cuts + offsets[i]);
        if (size < 0 && PyErr_Occurred())
            return NULL;
        is_left[i] = size < 0;
        offsets[i + 1] = offsets[i] + GREATER(size, 0);
    }
    OWNED(results, decide_gaps(self, chars, offsets, count, cuts, path) ? PyList_New(count) : NULL);
    for (Size i = 0; results && i < count; i++) {
        const Size first = offsets[i];
        const Size size = offsets[i + 1] - first;
        PyObject *words =
            is_left[i] ? Py_NewRef(Py_None) : sentence_words(chars + first, cuts + first, size, size + SPARE);
        if (!words)
            return NULL;
        PyList_SET_ITEM(results, i, words);
    }
    return Py_XNewRef(results);
}

static PyMethodDef methods[] = {
    {"cut", (PyCFunction)cut, METH_O, "cut(text) -> list[str] | None"},
    {"cut_each", (PyCFunction)cut_each, METH_O, "cut_each(texts) -> list[list[str] | None]"},
    {NULL},
};

PyTypeObject CutterType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "cws.runtime.engine._c.Cutter",
    .tp_doc = "Cutter(engine, rules, dictionary)",
    .tp_basicsize = sizeof(Cutter),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};
