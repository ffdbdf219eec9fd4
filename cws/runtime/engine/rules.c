/* Read the tables that rules.h describes, and apply the rules to one short text. */

#include "rules.h"

enum { DECLINED = SHAPES };   /* This bit of a character's shape says that a text with it is left to Python. */
enum { CHARACTER_KINDS = 6 }; /* As in cws.runtime.segmenter.edges. */

int to_rules(PyObject *fields, void *pointer) {
    Rules *self = pointer;
    int named;
    self->classes.itemsize = self->shapes.itemsize = self->pairs.itemsize = sizeof(uint8_t);
    PyObject *address_spans;
    if (!require(PyTuple_Check(fields), "the rules are a tuple") ||
        !PyArg_ParseTuple(fields, "O&pppO&O&iO", ARRAY(self->classes), &self->urls, &self->numbers, &self->latin,
                          ARRAY(self->shapes), ARRAY(self->pairs), &named, &address_spans))
        return 0;
    self->address_spans = Py_NewRef(address_spans);
    return require(self->classes.size == CODE_POINTS, "the classes do not cover Unicode") &&
           to_shape_rules(&self->shapes, &self->pairs, named, &self->shape_rules);
}

int to_dictionary(PyObject *fields, void *pointer) {
    Dictionary *self = pointer;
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

void release_rules(Rules *self) {
    release(&self->classes);
    release(&self->shapes);
    release(&self->pairs);
    Py_CLEAR(self->address_spans);
}

void release_dictionary(Dictionary *self) {
    Array *arrays[] = {&self->fold,    &self->kinds,   &self->edges,        &self->slots,
                       &self->lengths, &self->shorter, &self->leaves_codes, &self->forbidden_slots};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(arrays); i++)
        release(arrays[i]);
}

/* Return whether a text has a script that may be respelt, which only Python does. */
int is_declined(const Rules *self, const uint32_t *codes, Size size) {
    uint8_t all_shapes = 0;
    for (Size i = 0; i < size; i++)
        all_shapes |= self->shape_rules.table[codes[i]];
    return (all_shapes & DECLINED) != 0;
}

/* Make each address a word in the `cuts` of a text, as Constraints does. Return 0, with an error set, on a failure. */
static int keep_addresses(const Rules *self, const uint32_t *codes, Size size, uint8_t *cuts, Size kept) {
    OWNED(text, PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, codes, size));
    OWNED(spans, text ? PyObject_CallOneArg(self->address_spans, text) : NULL);
    if (!spans || !require(PyList_Check(spans), "the spans of the addresses are not a list"))
        return 0;
    for (Size i = 0; i < PyList_GET_SIZE(spans); i++) {
        Size start, end;
        if (!PyArg_ParseTuple(PyList_GET_ITEM(spans, i), "nn", &start, &end) ||
            !require(0 <= start && start < end && end <= kept, "an address is outside its text"))
            return 0;
        memset(cuts + start, JOIN, end - 1 - start);
        if (start && cuts[start - 1] != JOIN)
            cuts[start - 1] = CUT;
        if (cuts[end - 1] != JOIN)
            cuts[end - 1] = CUT;
    }
    return 1;
}

/* Drop the whitespace from a text of up to LONGEST_TEXT characters. Write what the rules of shape want to `wanted`, and
   what the other rules decide to `cuts`. Return how many characters are kept, or -1, with an error set. */
Size apply_rules(const Rules *self, const uint32_t *codes, Size size, uint32_t *chars, uint8_t *cuts, uint8_t *wanted) {
    int address = 0;
    const Size kept =
        squeeze_text(codes, 0, size, self->classes.data, self->numbers, self->latin, chars, cuts, &address);
    if (address && self->urls && !keep_addresses(self, codes, size, cuts, kept))
        return -1;
    uint8_t scratch[SHAPE_SCRATCH(LONGEST_TEXT)];
    const Size visible = text_shape_gaps(&self->shape_rules, codes, size, wanted, scratch);
    return require(visible == kept, "the tables disagree on what is whitespace") ? kept : -1;
}

/* Write the kind of the gap after each character, as cws.runtime.segmenter.edges.Edges does. */
void find_edges(const Dictionary *self, const uint32_t *chars, const uint8_t *cuts, Size size, uint8_t *edges) {
    const uint8_t *kinds = self->kinds.data;
    const uint8_t(*edge_of)[CHARACTER_KINDS][CHARACTER_KINDS] = self->edges.data;
    for (Size i = 0; i < size; i++) {
        const uint8_t right = i + 1 < size ? kinds[chars[i + 1]] : 0;
        edges[i] = edge_of[LESSER(cuts[i], OPEN)][kinds[chars[i]] % CHARACTER_KINDS][right % CHARACTER_KINDS];
    }
}
