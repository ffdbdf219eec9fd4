/* This file defines the module, and the checks that keep its routines inside the arrays that they are given. */

#include "native.h"

/* Return the condition. If it is false, set a ValueError with the message. */
int require(int condition, const char *message) {
    if (!condition)
        PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

/* Fill an Array from a Python buffer. This is a converter for the format "O&" of PyArg_ParseTuple. */
int to_array(PyObject *object, void *pointer) {
    Array *array = pointer;
    if (PyObject_GetBuffer(object, &array->view, PyBUF_C_CONTIGUOUS | (array->writable ? PyBUF_WRITABLE : 0)))
        return 0;
    array->data = array->view.buf;
    array->size = array->view.len / array->itemsize;
    return require(array->view.itemsize == array->itemsize, "an array has items of the wrong size");
}

/* Release the buffer of an Array, if it has one. */
void release(Array *array) {
    if (array->view.obj)
        PyBuffer_Release(&array->view);
}

/* Return whether the offsets rise from 0 to `chars`. If they do not, set a ValueError. */
int require_offsets(const Array *offsets, Size chars) {
    const int64_t *at = offsets->data;
    int fits = offsets->size > 0 && at[0] == 0 && at[offsets->size - 1] == chars;
    for (Size i = 1; fits && i < offsets->size; i++)
        fits = at[i - 1] <= at[i];
    return require(fits, "the offsets do not fit the characters");
}

#define ROUTINE(name, arguments) {#name, name, METH_VARARGS, #name arguments}

static PyMethodDef routines[] = {
    ROUTINE(fill_table, "(table, keys, numbers)"),
    ROUTINE(fill_trie, "(table, chars, offsets, values) -> whether the prefixes fit"),
    ROUTINE(find, "(table, keys, numbers)"),
    ROUTINE(squeeze, "(codes, offsets, classes, numbers, latin, chars, cuts) -> texts that may hold an address"),
    ROUTINE(shape_gaps, "(codes, offsets, shapes, pairs, named, wanted) -> the number of gaps"),
    ROUTINE(cut_probabilities, "(scores, transitions, temperature, offsets, cuts, probabilities) -> whether sound"),
    ROUTINE(viterbi, "(lattice, scores, path)"),
    ROUTINE(marginals, "(lattice, log_z, probabilities)"),
    ROUTINE(nbest, "(lattice, classes, scores, paths) -> the number of paths"),
    ROUTINE(spell, "(chars, offsets, cuts) -> str"),
    ROUTINE(words, "(chars, offsets, cuts) -> list[list[str]]"),
    ROUTINE(longest_at, "(trie, chars, offsets, words)"),
    ROUTINE(words_in, "(trie, fold, text, longest) -> list[tuple[int, int, int]]"),
    ROUTINE(keep_words, "(words, lengths, shorter, leaves_codes, edges, cuts)"),
    ROUTINE(tag_corpus, "(tagger, (chars, offsets, cuts, tags))"),
    ROUTINE(tag_words, "(tagger, (words, names)) -> list[tuple[str, str]]"),
    {NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_c", .m_size = -1, .m_methods = routines};

/* build.py defines SOURCES as the checksum of these files, by which native.py detects an outdated build. */
PyMODINIT_FUNC PyInit__c(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddType(module, &EngineType) || PyModule_AddType(module, &CutterType) ||
                   PyModule_AddType(module, &SearcherType) || PyModule_AddIntConstant(module, "SOURCES", SOURCES)))
        Py_CLEAR(module);
    return module;
}
