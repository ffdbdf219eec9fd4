/* The type Cutter, which takes one short text from its string to its words in a single call.

   It runs the same routines as cws.runtime.segmenter.decoder.Decoder, in the same order, but holds their tables and
   works on the stack. On a short text, passing arrays to and from Python would cost ten times as much as the model. */

#include "engine.h"

enum { LONGEST_TEXT = 1024 };
enum { LONGEST_WITH_GIL = 128 }; /* Waiting to get the GIL back can take far longer than cutting such a text. */
enum { DECLINED = SHAPES };      /* This bit of a character's shape says that a text with it is left to Python. */
enum { CHARACTER_KINDS = 6 };    /* As in cws.runtime.segmenter.edges. */

/* The user's dictionary, with the fields of cws.runtime.segmenter.cutter._Dictionary. */
typedef struct {
    Array fold, kinds, edges, slots, lengths, shorter, leaves_codes, forbidden_slots;
    int is_forced;
    Table trie, forbidden_trie;
} Dictionary;

typedef struct {
    PyObject_HEAD
    Engine *engine;
    Array classes, shapes, pairs;
    ShapeRules shape_rules;
    int urls, numbers, latin, has_dictionary;
    Dictionary dictionary;
} Cutter;

static int read_dictionary(Dictionary *self, PyObject *fields) {
    self->fold.itemsize = sizeof(uint32_t);
    self->kinds.itemsize = self->edges.itemsize = self->leaves_codes.itemsize = sizeof(uint8_t);
    self->lengths.itemsize = self->shorter.itemsize = sizeof(int32_t);
    self->slots.itemsize = self->forbidden_slots.itemsize = sizeof(uint64_t);
    return require(PyTuple_Check(fields), "a dictionary is a tuple") &&
           PyArg_ParseTuple(fields, "O&O&O&O&O&O&O&O&p", ARRAY(self->fold), ARRAY(self->kinds), ARRAY(self->edges),
                            ARRAY(self->slots), ARRAY(self->lengths), ARRAY(self->shorter), ARRAY(self->leaves_codes),
                            ARRAY(self->forbidden_slots), &self->is_forced) &&
           to_table(&self->slots, &self->trie) && to_table(&self->forbidden_slots, &self->forbidden_trie) &&
           require(self->fold.size == CODE_POINTS && self->kinds.size == CODE_POINTS &&
                       self->edges.size == (OPEN + 1) * CHARACTER_KINDS * CHARACTER_KINDS &&
                       self->shorter.size == self->lengths.size && self->leaves_codes.size == self->lengths.size,
                   "the dictionary's tables do not fit");
}

static int read_tables(Cutter *self, PyObject *args) {
    PyObject *engine, *dictionary;
    int named;
    self->classes.itemsize = self->shapes.itemsize = self->pairs.itemsize = sizeof(uint8_t);
    if (!PyArg_ParseTuple(args, "O!O&pppO&O&iO", &EngineType, &engine, ARRAY(self->classes), &self->urls,
                          &self->numbers, &self->latin, ARRAY(self->shapes), ARRAY(self->pairs), &named, &dictionary))
        return 0;
    self->engine = (Engine *)Py_NewRef(engine);
    self->has_dictionary = dictionary != Py_None;
    return require(self->engine->plain && !self->engine->given_columns, "the engine needs Python") &&
           require(self->classes.size == CODE_POINTS, "the classes do not cover Unicode") &&
           to_shape_rules(&self->shapes, &self->pairs, named, &self->shape_rules) &&
           (!self->has_dictionary || read_dictionary(&self->dictionary, dictionary));
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *self = type->tp_alloc(type, 0);
    if (self && !read_tables((Cutter *)self, args))
        Py_CLEAR(self);
    return self;
}

static void destroy(Cutter *self) {
    Dictionary *words = &self->dictionary;
    Array *arrays[] = {&self->classes, &self->shapes,   &self->pairs,    &words->fold,         &words->kinds,
                       &words->edges,  &words->slots,   &words->lengths, &words->leaves_codes, &words->shorter,
                       &words->forbidden_slots};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(arrays); i++)
        release(arrays[i]);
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
    const uint8_t *kinds = self->kinds.data;
    const uint8_t(*edge_of)[CHARACTER_KINDS][CHARACTER_KINDS] = self->edges.data;
    for (Size i = 0; i < size; i++) {
        const uint8_t right = i + 1 < size ? kinds[chars[i + 1]] : 0;
        edges[i] = edge_of[cuts[i]][kinds[chars[i]] % CHARACTER_KINDS][right % CHARACTER_KINDS];
    }
    keep_entries(&self->lengths, self->shorter.data, self->leaves_codes.data, size, entries, edges, cuts, waiting);
    return 1;
}

/* Drop a text's whitespace, and mark the gaps that the rules and the dictionary decide. Return how many characters are
   kept, or -1 if the text is left to Python. */
static Size constrain(const Cutter *self, const uint32_t *codes, Size size, uint32_t *chars, uint8_t *cuts) {
    uint8_t all_shapes = 0;
    for (Size i = 0; i < size; i++)
        all_shapes |= self->shape_rules.table[codes[i]];
    int address = 0;
    const Size kept =
        squeeze_text(codes, 0, size, self->classes.data, self->numbers, self->latin, chars, cuts, &address);
    uint8_t wanted[LONGEST_TEXT], scratch[SHAPE_SCRATCH(LONGEST_TEXT)];
    if ((all_shapes & DECLINED) || (address && self->urls) ||
        text_shape_gaps(&self->shape_rules, codes, size, wanted, scratch) != kept)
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
    uint32_t codes[LONGEST_TEXT], chars[LONGEST_TEXT];
    uint8_t cuts[LONGEST_TEXT];
    uint16_t path[LONGEST_TEXT];
    if (!PyUnicode_AsUCS4(string, codes, LONGEST_TEXT, 0))
        return NULL;
    const Size size = constrain(self, codes, PyUnicode_GET_LENGTH(string), chars, cuts);
    if (size < 0)
        Py_RETURN_NONE;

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
    return sentence_words(chars, cuts, size, size);
}

static PyMethodDef methods[] = {
    {"cut", (PyCFunction)cut, METH_O, "cut(text) -> list[str] | None"},
    {NULL},
};

PyTypeObject CutterType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "cws.runtime.engine._c.Cutter",
    .tp_doc = "Cutter(engine, classes, urls, numbers, latin, shapes, pairs, named, dictionary)",
    .tp_basicsize = sizeof(Cutter),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};
