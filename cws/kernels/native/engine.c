/* The type Engine: it checks its program once, and then runs it on text a piece at a time, without the GIL. */

#include "engine.h"

#define PIECE 2048 /* positions, unless one sentence has more; their columns stay in the second-level cache */

static int read_step(Engine *self, Step *step, PyObject *described) {
    step->array.itemsize = step->places.itemsize = 8, step->values.itemsize = 2, step->firsts.itemsize = 4;
    if (!PyArg_ParseTuple(described, "innO&O&O&O&", &step->kind, &step->columns, &step->number, ARRAY(step->array),
                          ARRAY(step->places), ARRAY(step->values), ARRAY(step->firsts)))
        return 0;
    const int kind = step->kind;
    const Size made = step->columns, number = step->number;
    int fits = kind == LOOKUP     ? made == 1 && number < self->columns && step->values.size
               : kind == SAME     ? made == 1 && number <= self->margin
               : kind == LEXICON  ? made == LEXICON_COLUMNS && number < 1 << 12 && step->firsts.size == FIRSTS
               : kind == CONTEXTS ? made > 0 && step->values.size >= made
                                  : made >= 0 && kind == GIVEN;
    for (Size place = 0; place < step->places.size; place++)
        fits &= llabs(((int64_t *)step->places.data)[place]) <= self->margin;
    self->columns += made;
    self->given += kind == GIVEN ? made : 0;
    return require(fits && number >= 0, "a step does not fit the columns") &&
           ((kind != LEXICON && kind != CONTEXTS) || to_table(&step->array, &step->table));
}

static int read_sum(Engine *self, Sum *sum, PyObject *described) {
    sum->atoms.itemsize = sum->shifts.itemsize = sum->slots.itemsize = 8, sum->weights.itemsize = 4;
    if (!PyArg_ParseTuple(described, "O&O&O&O&p", ARRAY(sum->atoms), ARRAY(sum->shifts), ARRAY(sum->weights),
                          ARRAY(sum->slots), &sum->late) ||
        !require(sum->shifts.size > 0 && sum->atoms.size >= 3, "a sum is empty"))
        return 0;
    const int64_t *shifts = sum->shifts.data, first = shifts[0], last = shifts[sum->shifts.size - 1];
    const Size row = sum->shifts.size * self->width;
    int fits = sum->weights.size >= row && sum->weights.size / 2 <= UINT32_MAX && (uintptr_t)sum->weights.data % 16 == 0;
    fits &= first >= -self->margin && last <= self->margin && (!sum->late || sum->slots.size);
    for (Size i = 1; i < sum->shifts.size; i++)
        fits &= shifts[i - 1] < shifts[i];
    for (const Atom *atom = sum->atoms.data, *end = atom + sum->atoms.size / 3; atom < end; atom++) {
        fits &= atom->column >= 0 && atom->column < self->columns;
        fits &= atom->offset + first >= -self->margin && atom->offset + last <= self->margin;
    }
    sum->last = sum->weights.size / row - 1, sum->scale = row / 2;
    return require(fits, "a sum does not fit the columns and weights") &&
           (!sum->slots.size || to_table(&sum->slots, &sum->table));
}

static int read_program(Engine *self, PyObject *args) {
    PyObject *steps, *sums;
    Size tags;
    self->fold.itemsize = self->moves.itemsize = self->before.itemsize = 4;
    self->masks.itemsize = self->columns = 1;
    if (!PyArg_ParseTuple(args, "O&nO!O!nO&O&O&pf", ARRAY(self->fold), &self->margin, &PyTuple_Type, &steps,
                          &PyTuple_Type, &sums, &tags, ARRAY(self->moves), ARRAY(self->masks), ARRAY(self->before),
                          &self->plain, &self->sure) ||
        !require(self->fold.size == CODE_POINTS && self->margin > 0 && self->margin <= MAX_MARGIN && tags > 0 &&
                     tags <= UINT16_MAX && self->moves.size == (tags + 2) * tags && self->masks.size == 9 * tags &&
                     (self->plain ? tags == 4 : !self->sure),
                 "the engine's tables do not fit"))
        return 0;
    self->width = (tags + 3) / 4 * 4;
    self->chain = (Chain){tags, self->moves.data, self->masks.data, self->before.data, self->before.size / tags};
    for (Size i = 0; i < self->before.size; i++)
        if (!require(self->chain.before[i] < tags, "a transition is from no tag"))
            return 0;
    self->steps = PyMem_Calloc(PyTuple_GET_SIZE(steps) + 1, sizeof(Step));
    self->sums = PyMem_Calloc(PyTuple_GET_SIZE(sums) + 1, sizeof(Sum));
    if (!self->steps || !self->sums)
        return PyErr_NoMemory() != NULL;
    for (Size i = 0; i < PyTuple_GET_SIZE(steps); i++)
        if (!read_step(self, self->steps + self->step_count++, PyTuple_GET_ITEM(steps, i)))
            return 0;
    for (Size i = 0; i < PyTuple_GET_SIZE(sums); i++)
        if (!read_sum(self, self->sums + self->sum_count++, PyTuple_GET_ITEM(sums, i)))
            return 0;
    return 1;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *self = type->tp_alloc(type, 0);
    if (self && !read_program((Engine *)self, args))
        Py_CLEAR(self);
    return self;
}

static void destroy(Engine *self) {
    for (Step *step = self->steps; step && step < self->steps + self->step_count; step++)
        release(&step->array), release(&step->places), release(&step->values), release(&step->firsts);
    for (Sum *sum = self->sums; sum && sum < self->sums + self->sum_count; sum++)
        release(&sum->atoms), release(&sum->shifts), release(&sum->weights), release(&sum->slots);
    release(&self->fold), release(&self->moves), release(&self->masks), release(&self->before);
    PyMem_Free(self->steps), PyMem_Free(self->sums);
    Py_TYPE(self)->tp_free(self);
}

typedef struct {
    const uint32_t *chars, *given; /* [chars] and [given columns, chars] */
    const int64_t *offsets;
    Size size, sentences;
} Text;

/* Lay one column of the sentences from ``first`` to before ``end`` out with their margins. */
static void pad(const Engine *self, const Text *text, Size first, Size end, const uint32_t *values,
                const uint32_t *fold, uint32_t *restrict column) {
    for (Size sentence = first;; sentence++) {
        memset(column, 0, sizeof(uint32_t) * self->margin), column += self->margin;
        if (sentence == end)
            return;
        for (Size i = text->offsets[sentence], stop = text->offsets[sentence + 1]; i < stop; i++)
            *column++ = fold ? fold[LESSER(values[i], CODE_POINTS - 1)] : values[i];
    }
}

/* Write ``emissions`` [chars, tags] or, within ``cuts``, the best ``path``. False if there is no memory. */
static int run(const Engine *self, const Text *text, float *emissions, const uint8_t *cuts, uint16_t *path) {
    const int64_t *offsets = text->offsets;
    const Size margin = self->margin, tags = self->chain.tags, width = self->width;
    Size most = LESSER(PIECE, text->size + (text->sentences + 1) * margin);
    for (Size sentence = 0; sentence < text->sentences; sentence++)
        most = GREATER(most, offsets[sentence + 1] - offsets[sentence] + 2 * margin);
    const Size stride = (most | 31) + 17; /* an odd number of cache lines, so that columns do not evict each other */
    const Size cells = (self->columns + LEXICON_ROOM + width + (self->plain ? 0 : tags)) * stride;
    double *best = PyMem_RawMalloc(sizeof(double) * 2 * tags + sizeof(uint32_t) * cells + 64);
    if (!best)
        return 0;
    uint32_t *columns = (uint32_t *)(((uintptr_t)(best + 2 * tags) + 63) & ~(uintptr_t)63);
    Piece piece = {columns, columns + self->columns * stride, 0, stride};
    float *scores = (float *)(piece.room + LEXICON_ROOM * stride);
    uint16_t *back = (uint16_t *)(scores + width * stride);

    for (Size first = 0, end = 0; first < text->sentences; first = end) {
        for (piece.size = margin; end < text->sentences; end++) {
            Size grown = piece.size + offsets[end + 1] - offsets[end] + margin;
            if (grown > PIECE && end > first)
                break;
            piece.size = grown;
        }
        pad(self, text, first, end, text->chars, self->fold.data, columns);
        const uint32_t *given = text->given;
        uint32_t *column = columns + stride;
        for (const Step *step = self->steps; step < self->steps + self->step_count; step++)
            for (Size made = 0; made < step->columns; made++, column += stride)
                if (step->kind == GIVEN)
                    pad(self, text, first, end, given, NULL, column), given += text->size;
        make_columns(self, &piece);
        score(self, &piece, scores);
        if (self->sure) {
            uint8_t *marks = memset(piece.room, 0, piece.size);
            for (Size sentence = first, own = margin; sentence < end; sentence++) {
                const Size at = offsets[sentence], size = offsets[sentence + 1] - at;
                mark_doubtful(self->sure, scores + own * width, cuts + at, size, marks + own);
                own += size + margin;
            }
            score_late(self, &piece, marks, scores);
        }

        const float *own = scores + margin * width;
        for (Size sentence = first; sentence < end; sentence++) {
            const Size at = offsets[sentence], size = offsets[sentence + 1] - at;
            for (Size i = 0; emissions && i < size; i++)
                memcpy(emissions + (at + i) * tags, own + i * width, sizeof(float) * tags);
            if (path && size && self->plain)
                best_places(self->chain.moves, own, cuts + at, size, path + at);
            else if (path && size)
                best_tags(&self->chain, own, width, cuts + at, size, path + at, back, best);
            own += (size + margin) * width;
        }
    }
    PyMem_RawFree(best);
    return 1;
}

static PyObject *run_on(Engine *self, Array *chars, Array *offsets, Array *given, Array *cuts, float *emissions,
                        uint16_t *path) {
    if (!covers(offsets, chars->size) || !require(cuts->size == chars->size, "the gaps do not fit the characters") ||
        !require(given->size == self->given * chars->size, "the feature sources gave columns of the wrong shape"))
        return NULL;
    Text text = {chars->data, given->data, offsets->data, chars->size, offsets->size - 1};
    int done;
    Py_BEGIN_ALLOW_THREADS
    done = run(self, &text, emissions, cuts->data, path);
    Py_END_ALLOW_THREADS
    return done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static PyObject *scores(Engine *self, PyObject *args) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(given, uint32_t);
    INPUT(cuts, uint8_t);
    OUTPUT(emissions, float);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ARRAY(chars), ARRAY(offsets), ARRAY(given), ARRAY(cuts), ARRAY(emissions)) ||
        !require(emissions.size == chars.size * self->chain.tags, "the scores do not fit the characters"))
        return NULL;
    return run_on(self, &chars, &offsets, &given, &cuts, emissions.data, NULL);
}

static PyObject *decode(Engine *self, PyObject *args) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(given, uint32_t);
    INPUT(cuts, uint8_t);
    OUTPUT(path, uint16_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ARRAY(chars), ARRAY(offsets), ARRAY(given), ARRAY(cuts), ARRAY(path)) ||
        !require(path.size == chars.size, "the tags do not fit the characters"))
        return NULL;
    return run_on(self, &chars, &offsets, &given, &cuts, NULL, path.data);
}

static PyMethodDef methods[] = {
    {"scores", (PyCFunction)scores, METH_VARARGS, "scores(chars, offsets, given, cuts, emissions)"},
    {"decode", (PyCFunction)decode, METH_VARARGS, "decode(chars, offsets, given, cuts, path)"},
    {NULL},
};

PyTypeObject EngineType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "cws.kernels.native._c.Engine",
    .tp_doc = "Engine(fold, margin, steps, sums, tags, moves, masks, before, plain, sure)",
    .tp_basicsize = sizeof(Engine),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};
