/* The type Cutter, which takes one short text from its string to its words in a single call. */

#include "rules.h"

enum { LONGEST_WITH_GIL = 128 }; /* Waiting to get the GIL back can take far longer than cutting such a text. */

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

/* Return the words of a text, or None if it is long, is no string, or holds something that only Python handles. */
static PyObject *cut(Cutter *self, PyObject *string) {
    if (!PyUnicode_Check(string) || PyUnicode_GET_LENGTH(string) > LONGEST_TEXT)
        Py_RETURN_NONE;
    uint32_t codes[LONGEST_TEXT], chars[LONGEST_TEXT + 2];
    uint8_t cuts[LONGEST_TEXT];
    uint16_t path[LONGEST_TEXT];
    if (!PyUnicode_AsUCS4(string, codes, LONGEST_TEXT, 0))
        return NULL;
    const Size size = constrain(self, codes, PyUnicode_GET_LENGTH(string), chars, cuts);
    if (size < 0)
        return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);

    const int64_t offsets[] = {0, size};
    const Text text = {.chars = chars, .offsets = offsets, .cuts = cuts, .size = size, .sentences = 1};
    PyThreadState *released = size > LONGEST_WITH_GIL ? PyEval_SaveThread() : NULL;
    const int done = run_engine(self->engine, &text, NULL, path);
    if (released)
        PyEval_RestoreThread(released);
    if (!done)
        return PyErr_NoMemory();
    for (Size i = 0; i < size; i++)
        cuts[i] = path[i] & 1; /* S and E end a word, and are odd, as CUT is. */
    chars[size] = chars[size + 1] = 0; /* With these, the last word too can come from the cache of strings. */
    return sentence_words(chars, cuts, size, size + 2);
}

static PyMethodDef methods[] = {
    {"cut", (PyCFunction)cut, METH_O, "cut(text) -> list[str] | None"},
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
