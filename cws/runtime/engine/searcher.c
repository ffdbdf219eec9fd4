/* The type Searcher, which finds the listed words inside words, as cws.runtime.segmenter.search.Search does.

   It leaves a word to Python if it is very long or may be respelt, or if the model has no list and must guess. It does
   so too for the terms of a word with other scripts than ASCII and Han. The methods take a dict of Python's earlier
   answers, and the function that gives further ones. */

#include "searcher.h"

static int read_tables(Searcher *self, PyObject *args) {
    PyObject *lists;
    self->fold.itemsize = sizeof(uint32_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O!", to_rules, &self->rules, to_dictionary, &self->dictionary,
                          ARRAY(self->fold), &PyTuple_Type, &lists) ||
        !require(self->fold.size == CODE_POINTS, "the table does not cover Unicode"))
        return 0;
    self->lists = PyMem_Calloc(PyTuple_GET_SIZE(lists) + 1, sizeof(Array));
    self->tries = PyMem_Calloc(PyTuple_GET_SIZE(lists) + 1, sizeof(Table));
    if (!self->lists || !self->tries) {
        PyErr_NoMemory();
        return 0;
    }
    self->list_count = PyTuple_GET_SIZE(lists);
    for (Size i = 0; i < self->list_count; i++) {
        self->lists[i].itemsize = sizeof(uint64_t);
        if (!to_array(PyTuple_GET_ITEM(lists, i), self->lists + i) || !to_table(self->lists + i, self->tries + i))
            return 0;
    }
    return 1;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *self = type->tp_alloc(type, 0);
    if (self && !read_tables((Searcher *)self, args))
        Py_CLEAR(self);
    return self;
}

static void destroy(Searcher *self) {
    release_rules(&self->rules);
    release_dictionary(&self->dictionary);
    release(&self->fold);
    for (Size i = 0; i < self->list_count; i++)
        release(self->lists + i);
    PyMem_Free(self->lists);
    PyMem_Free(self->tries);
    Py_TYPE(self)->tp_free(self);
}

/* Remove the greatest length from a set that is not empty, and return it. */
INLINE Size pop_longest(uint32_t *lengths) {
    const int length = 31 - __builtin_clz(*lengths);
    *lengths ^= 1u << length;
    return length;
}

/* ---- Making the results. Each function that appends returns 0, with an error set, if it fails. ---- */

/* Return an empty list that can take some items before it has to grow. */
static PyObject *list_with_room(Size room) {
    PyObject *list = PyList_New(room);
    if (list)
        Py_SET_SIZE(list, 0);
    return list;
}

/* Append an object, which may be NULL after a failure, and give up the reference to it. */
static int append_new(PyObject *list, PyObject *item) {
    const int done = item && !PyList_Append(list, item);
    Py_XDECREF(item);
    return done;
}

/* Append (word, start, end), and give up the reference to the word, which may be NULL. */
static int append_located(PyObject *list, PyObject *word, Size start) {
    PyObject *first = word ? PyLong_FromSsize_t(start) : NULL;
    PyObject *end = first ? PyLong_FromSsize_t(start + PyUnicode_GET_LENGTH(word)) : NULL;
    PyObject *item = end ? PyTuple_New(3) : NULL;
    if (!item) {
        Py_XDECREF(word);
        Py_XDECREF(first);
        Py_XDECREF(end);
        return 0;
    }
    PyTuple_SET_ITEM(item, 0, word);
    PyTuple_SET_ITEM(item, 1, first);
    PyTuple_SET_ITEM(item, 2, end);
    PyObject_GC_UnTrack(item); /* It can be in no cycle, so the collector need not visit it. */
    return append_new(list, item);
}

/* Append what Python answered for one word: its terms, or (part, start in the word) for each inner word. In the second
   case, the word itself is the last item of the list. */
typedef int (*AppendAnswer)(PyObject *list, PyObject *answer);

/* The way to Python's answers, and the words that wait for one. */
typedef struct {
    PyObject *remembered; /* A dict of earlier answers. */
    PyObject *function;   /* It gives a tuple of the answers for a list of words. */
    AppendAnswer append;
    PyObject *words;
    Size *places; /* For each of the words, the place in the results before which its answer belongs. */
} Questions;

static int append_answer(const Questions *questions, PyObject *list, PyObject *answer) {
    return require(PyTuple_Check(answer), "an answer is not a tuple") && questions->append(list, answer);
}

/* Append the answer for a word if it is remembered. If not, the word waits, so that Python gets them all at once. */
static int ask_python(Questions *questions, PyObject *word, PyObject *results) {
    if (PyErr_Occurred()) /* It was not left to Python, but failed. */
        return 0;
    OWNED(answer, Py_XNewRef(PyDict_GetItemWithError(questions->remembered, word)));
    if (answer)
        return append_answer(questions, results, answer);
    questions->places[PyList_GET_SIZE(questions->words)] = PyList_GET_SIZE(results);
    return !PyErr_Occurred() && !PyList_Append(questions->words, word);
}

static int append_terms(PyObject *list, PyObject *terms) {
    return !PyList_SetSlice(list, PY_SSIZE_T_MAX, PY_SSIZE_T_MAX, terms);
}

static int append_inner_words(PyObject *list, PyObject *inner) {
    const Size start = PyLong_AsSsize_t(PyTuple_GET_ITEM(PyList_GET_ITEM(list, PyList_GET_SIZE(list) - 1), 1));
    int done = 1;
    for (Size i = 0; done && i < PyTuple_GET_SIZE(inner); i++) {
        PyObject *part;
        int offset;
        done = PyArg_ParseTuple(PyTuple_GET_ITEM(inner, i), "Ui", &part, &offset) &&
               append_located(list, Py_NewRef(part), start + offset);
    }
    return done;
}

/* Return the results, with the answers for the words that have waited in their places. */
static PyObject *with_answers(PyObject *results, const Questions *questions) {
    const Size count = PyList_GET_SIZE(questions->words);
    if (!count)
        return Py_NewRef(results);
    OWNED(answers, PyObject_CallOneArg(questions->function, questions->words));
    if (!answers || !require(PyTuple_Check(answers) && PyTuple_GET_SIZE(answers) == count, "an answer is missing"))
        return NULL;
    OWNED(merged, PyList_New(0));
    int done = merged != NULL;
    for (Size i = 0, place = 0; done && i <= count; i++) {
        for (; done && place < (i < count ? questions->places[i] : PyList_GET_SIZE(results)); place++)
            done = !PyList_Append(merged, PyList_GET_ITEM(results, place));
        if (done && i < count)
            done = append_answer(questions, merged, PyTuple_GET_ITEM(answers, i));
    }
    return done ? Py_NewRef(merged) : NULL;
}

/* ---- The methods ---- */

static int require_strings(PyObject *words) {
    int all = 1;
    for (Size i = 0; i < PyTuple_GET_SIZE(words); i++)
        all &= PyUnicode_Check(PyTuple_GET_ITEM(words, i)) && PyUnicode_GetLength(PyTuple_GET_ITEM(words, i)) > 0;
    return require(all, "a word is empty, or is no string");
}

/* List each of a text's words from `position` on, and then each of its inner words, with its start and end. */
static PyObject *located(Searcher *self, PyObject *args) {
    PyObject *text, *words, *remembered, *function;
    Size position;
    if (!PyArg_ParseTuple(args, "UO!nO!O", &text, &PyTuple_Type, &words, &position, &PyDict_Type, &remembered,
                          &function) ||
        !require_strings(words) ||
        !require(position >= 0 && position <= PyUnicode_GET_LENGTH(text), "the position is outside the text"))
        return NULL;
    OWNED(found, list_with_room(3 * PyTuple_GET_SIZE(words) / 2));
    OWNED(waiting, PyList_New(0));
    SCRATCH(places, Size, PyTuple_GET_SIZE(words));
    if (!found || !waiting || !places)
        return PyErr_NoMemory();
    Questions questions = {remembered, function, append_inner_words, waiting, places};
    Word word;
    for (Size i = 0; i < PyTuple_GET_SIZE(words); i++) {
        PyObject *string = PyTuple_GET_ITEM(words, i);
        while (position < PyUnicode_GET_LENGTH(text) && Py_UNICODE_ISSPACE(PyUnicode_READ_CHAR(text, position)))
            position++;
        int done = append_located(found, Py_NewRef(string), position);
        if (done && PyUnicode_GET_LENGTH(string) > 2) {
            if (!read_word(string, &word) || !look_inside(self, &word))
                done = ask_python(&questions, string, found);
            else
                for (Size start = 0; start < word.size; start++)
                    while (done && word.lengths[start]) {
                        const Size length = pop_longest(word.lengths + start);
                        done = append_located(found, make_word(word.chars + start, length), position + start);
                    }
        }
        if (!done)
            return NULL;
        position += PyUnicode_GET_LENGTH(string);
    }
    return with_answers(found, &questions);
}

/* Append the terms of a Han word that has been looked into: itself, its inner words and its characters. */
static int append_han_terms(PyObject *list, PyObject *string, Word *word) {
    int done = !PyList_Append(list, string);
    for (Size start = 0; done && start < word->size; start++) {
        while (done && word->lengths[start])
            done = append_new(list, make_word(word->chars + start, pop_longest(word->lengths + start)));
        done = done && append_new(list, make_han(word->chars[start]));
    }
    return done;
}

/* Append each part of a word that its `lengths` name. */
static int append_parts(PyObject *list, Word *word) {
    int done = 1;
    for (Size start = 0; start < word->size; start++)
        while (done && word->lengths[start])
            done = append_new(list, make_word(word->chars + start, pop_longest(word->lengths + start)));
    return done;
}

/* List the terms of some words. */
static PyObject *terms(Searcher *self, PyObject *args) {
    PyObject *words, *remembered, *function;
    if (!PyArg_ParseTuple(args, "O!O!O", &PyTuple_Type, &words, &PyDict_Type, &remembered, &function) ||
        !require_strings(words))
        return NULL;
    OWNED(found, list_with_room(3 * PyTuple_GET_SIZE(words)));
    OWNED(waiting, PyList_New(0));
    SCRATCH(places, Size, PyTuple_GET_SIZE(words));
    if (!found || !waiting || !places)
        return PyErr_NoMemory();
    Questions questions = {remembered, function, append_terms, waiting, places};
    Word word;
    for (Size i = 0; i < PyTuple_GET_SIZE(words); i++) {
        PyObject *string = PyTuple_GET_ITEM(words, i);
        const int is_short = read_word(string, &word);
        int done;
        if (is_short && word.is_all_han && look_inside(self, &word))
            done = append_han_terms(found, string, &word);
        else if (is_short && !word.is_all_han && find_terms(self, &word))
            done = append_parts(found, &word);
        else
            done = ask_python(&questions, string, found);
        if (!done)
            return NULL;
    }
    return with_answers(found, &questions);
}

/* Return the set of the spans of a word's inner words, or None if it is left to Python. */
static PyObject *spans(Searcher *self, PyObject *string) {
    Word word;
    if (!require(PyUnicode_Check(string) && PyUnicode_GetLength(string) > 0, "a word is empty, or is no string"))
        return NULL;
    if (!read_word(string, &word) || !look_inside(self, &word))
        return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
    OWNED(found, PySet_New(NULL));
    for (Size start = 0; found && start < word.size; start++)
        while (word.lengths[start]) {
            OWNED(span, Py_BuildValue("nn", start, start + pop_longest(word.lengths + start)));
            if (!span || PySet_Add(found, span))
                return NULL;
        }
    return Py_XNewRef(found);
}

static PyMethodDef methods[] = {
    {"located", (PyCFunction)located, METH_VARARGS, "located(text, words, position, remembered, function) -> list"},
    {"terms", (PyCFunction)terms, METH_VARARGS, "terms(words, remembered, function) -> list[str]"},
    {"spans", (PyCFunction)spans, METH_O, "spans(word) -> set[tuple[int, int]] | None"},
    {NULL},
};

PyTypeObject SearcherType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "cws.runtime.engine._c.Searcher",
    .tp_doc = "Searcher(rules, dictionary, fold, lists)",
    .tp_basicsize = sizeof(Searcher),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};
