/* The type Engine. It checks its program once, and then runs it on text a piece at a time, without the GIL. */

#include "engine.h"

/* The positions in a piece, unless one sentence has more. The columns of so many stay in the second-level cache. */
#define PIECE 2048
#define CACHE_LINE 64
#define MAX_LOG_TOTAL (1 << 12) /* Below this, the score of a lexicon's word fits in 16 bits. */

/* ---- Reading the program. The loops that run it check no index, so every bound is checked here. ---- */

static int step_fits(const Engine *self, const Step *step) {
    const int64_t *offsets = step->offsets.data;
    for (Size i = 0; i < step->offsets.size; i++)
        if (llabs(offsets[i]) > self->margin)
            return 0;
    if (step->argument < 0)
        return 0;
    switch (step->kind) {
    case LOOKUP:
        return step->columns == 1 && step->argument < self->columns && step->values.size;
    case SAME:
        return step->columns == 1 && step->argument <= self->margin;
    case LEXICON:
        return step->columns == LEXICON_COLUMNS && step->argument < MAX_LOG_TOTAL &&
               step->first_numbers.size == BASIC_PLANE;
    case CONTEXTS:
        return step->columns > 0 && step->values.size >= step->columns;
    case WORDS:
        return step->columns == WORD_COLUMNS;
    case IDIOMS:
        return step->columns == 1;
    case GIVEN:
        return step->columns >= 0;
    }
    return 0;
}

static int read_step(Engine *self, Step *step, PyObject *fields) {
    step->slots.itemsize = sizeof(uint64_t);
    step->offsets.itemsize = sizeof(int64_t);
    step->values.itemsize = sizeof(uint16_t);
    step->first_numbers.itemsize = sizeof(uint32_t);
    step->bigram_slots.itemsize = sizeof(uint64_t);
    if (!PyArg_ParseTuple(fields, "innO&O&O&O&O&", &step->kind, &step->columns, &step->argument, ARRAY(step->slots),
                          ARRAY(step->offsets), ARRAY(step->values), ARRAY(step->first_numbers),
                          ARRAY(step->bigram_slots)))
        return 0;
    if (!require(step_fits(self, step), "a step does not fit the columns"))
        return 0;
    self->columns += step->columns;
    if (step->kind == GIVEN)
        self->given_columns += step->columns;
    if (step->kind == LOOKUP || step->kind == SAME || step->kind == GIVEN)
        return 1;
    return to_table(&step->slots, &step->table) &&
           (step->kind != WORDS || to_table(&step->bigram_slots, &step->bigrams));
}

/* Return whether every entry that a sparse sum can reach has weights, and a target among the scores. */
static int entries_fit(const Engine *self, const Sum *sum) {
    const int32_t *starts = sum->starts.data;
    const int16_t *targets = sum->targets.data;
    const Size count = sum->starts.size;
    int fits = sum->slots.size && !sum->deferred && count > sum->shifts.size && count <= UINT32_MAX;
    fits &= sum->weights.size == 4 * sum->targets.size && starts[0] >= 0 && starts[count - 1] <= sum->targets.size;
    for (Size i = 1; i < count; i++)
        fits &= starts[i - 1] <= starts[i];
    for (Size entry = starts[0]; fits && entry < starts[count - 1]; entry++)
        fits = 0 <= targets[entry] && targets[entry] < self->width / 4;
    return fits;
}

static int sum_fits(const Engine *self, const Sum *sum) {
    const int64_t *shifts = sum->shifts.data;
    const int64_t first = shifts[0];
    const int64_t last = shifts[sum->shifts.size - 1];
    const Atom *atoms = sum->atoms.data;
    const int rows_fit = sum->weights.size >= sum->shifts.size * self->width && sum->weights.size / 2 <= UINT32_MAX;
    int fits = sum->starts.size ? entries_fit(self, sum) : rows_fit;
    fits &= (uintptr_t)sum->weights.data % 16 == 0; /* The weights are read as aligned vectors of four. */
    fits &= first >= -self->margin && last <= self->margin;
    fits &= sum->slots.size || (!sum->deferred && sum->atoms.size / 3 <= MAX_DENSE_ATOMS);
    if (sum->filter.size)
        fits &= sum->slots.size && !sum->starts.size && __builtin_popcountll(sum->filter.size) == 1 &&
                sum->filter.size <= 1 << 20;
    for (Size i = 1; i < sum->shifts.size; i++)
        fits &= shifts[i - 1] < shifts[i];
    for (Size i = 0; i < sum->atoms.size / 3; i++) {
        fits &= atoms[i].column >= 0 && atoms[i].column < self->columns;
        fits &= atoms[i].offset + first >= -self->margin && atoms[i].offset + last <= self->margin;
    }
    return fits;
}

static int read_sum(Engine *self, Sum *sum, PyObject *fields) {
    sum->atoms.itemsize = sizeof(int64_t);
    sum->shifts.itemsize = sizeof(int64_t);
    sum->weights.itemsize = sizeof(float);
    sum->slots.itemsize = sizeof(uint64_t);
    sum->starts.itemsize = sizeof(int32_t);
    sum->targets.itemsize = sizeof(int16_t);
    sum->filter.itemsize = sizeof(uint32_t);
    if (!PyArg_ParseTuple(fields, "O&O&O&O&pO&O&O&", ARRAY(sum->atoms), ARRAY(sum->shifts), ARRAY(sum->weights),
                          ARRAY(sum->slots), &sum->deferred, ARRAY(sum->starts), ARRAY(sum->targets),
                          ARRAY(sum->filter)) ||
        !require(sum->shifts.size > 0 && sum->atoms.size >= 3, "a sum is empty") ||
        !require(sum_fits(self, sum), "a sum does not fit the columns and weights"))
        return 0;
    if (sum->starts.size) {
        sum->last_row = (sum->starts.size - 1) / sum->shifts.size - 1;
        sum->row_size = sum->shifts.size;
    } else {
        const Size floats_in_block = sum->shifts.size * self->width;
        const Size floats_in_row = sum->slots.size ? self->width : floats_in_block;
        sum->last_row = (sum->weights.size - floats_in_block) / floats_in_row;
        sum->row_size = floats_in_row / 2;
    }
    return !sum->slots.size || to_table(&sum->slots, &sum->table);
}

static int tables_fit(const Engine *self, Size tags) {
    const int chain_fits = 0 < tags && tags <= UINT16_MAX && self->transitions.size == (tags + 2) * tags &&
                           self->masks.size == 3 * 3 * tags;
    return self->fold.size == CODE_POINTS && self->margin > 0 && self->margin <= MAX_MARGIN &&
           (self->transitions.size ? chain_fits : 0 < tags && tags <= INT32_MAX) &&
           (self->plain ? chain_fits && tags == 4 : !self->threshold);
}

static int read_program(Engine *self, PyObject *args) {
    PyObject *steps, *sums;
    Size tags;
    self->fold.itemsize = sizeof(uint32_t);
    self->transitions.itemsize = sizeof(float);
    self->masks.itemsize = sizeof(uint8_t);
    self->predecessors.itemsize = sizeof(int32_t);
    self->columns = 1; /* The first column is the folded character, which no step makes. */
    if (!PyArg_ParseTuple(args, "O&nO!O!nO&O&O&pf", ARRAY(self->fold), &self->margin, &PyTuple_Type, &steps,
                          &PyTuple_Type, &sums, &tags, ARRAY(self->transitions), ARRAY(self->masks),
                          ARRAY(self->predecessors), &self->plain, &self->threshold) ||
        !require(tables_fit(self, tags), "the engine's tables do not fit"))
        return 0;
    self->width = (tags + 3) / 4 * 4;
    self->chain = (Chain){
        .tags = tags,
        .transitions = self->transitions.data,
        .masks = self->masks.data,
        .predecessors = self->predecessors.data,
        .max_predecessors = self->predecessors.size / tags,
    };
    for (Size i = 0; i < self->predecessors.size; i++)
        if (!require(self->chain.predecessors[i] < tags, "a transition is from no tag"))
            return 0;
    self->steps = PyMem_Calloc(PyTuple_GET_SIZE(steps) + 1, sizeof(Step));
    self->sums = PyMem_Calloc(PyTuple_GET_SIZE(sums) + 1, sizeof(Sum));
    if (!self->steps || !self->sums) {
        PyErr_NoMemory();
        return 0;
    }
    /* Each is counted before it is read, so that `destroy` also releases one that fails halfway. */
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
    for (Size i = 0; i < self->step_count; i++) {
        release(&self->steps[i].slots);
        release(&self->steps[i].offsets);
        release(&self->steps[i].values);
        release(&self->steps[i].first_numbers);
        release(&self->steps[i].bigram_slots);
    }
    for (Size i = 0; i < self->sum_count; i++) {
        release(&self->sums[i].atoms);
        release(&self->sums[i].shifts);
        release(&self->sums[i].weights);
        release(&self->sums[i].slots);
        release(&self->sums[i].starts);
        release(&self->sums[i].targets);
        release(&self->sums[i].filter);
    }
    release(&self->fold);
    release(&self->transitions);
    release(&self->masks);
    release(&self->predecessors);
    PyMem_Free(self->steps);
    PyMem_Free(self->sums);
    Py_TYPE(self)->tp_free(self);
}

/* ---- Running the program. In each function, a piece holds the sentences from `first` to before `end`. ---- */

/* Copy the sentences' `values` into a column, between margins of zeros. With `fold`, map each through that table. */
static void pad(const Engine *self, const Text *text, Size first, Size end, const uint32_t *values,
                const uint32_t *fold, uint32_t *restrict column) {
    for (Size sentence = first; sentence < end; sentence++) {
        memset(column, 0, sizeof(uint32_t) * self->margin);
        column += self->margin;
        const Size stop = text->offsets[sentence + 1];
        for (Size i = text->offsets[sentence]; i < stop; i++)
            *column++ = fold ? fold[LESSER(values[i], CODE_POINTS - 1)] : values[i];
    }
    memset(column, 0, sizeof(uint32_t) * self->margin);
}

/* Fill the columns that no step computes: the folded characters, and those that Python has made. */
static void copy_inputs(const Engine *self, const Text *text, Size first, Size end, const Piece *piece) {
    pad(self, text, first, end, text->chars, self->fold.data, piece->columns);
    const uint32_t *given = text->given;
    uint32_t *column = piece->columns + piece->stride;
    for (const Step *step = self->steps; step < self->steps + self->step_count; step++)
        for (Size made = 0; made < step->columns; made++) {
            if (step->kind == GIVEN) {
                pad(self, text, first, end, given, NULL, column);
                given += text->size;
            }
            column += piece->stride;
        }
}

/* Run the second stage of the cascade: find the doubtful characters, and add the deferred sums there. */
static void run_cascade(const Engine *self, const Text *text, Size first, Size end, const Piece *piece, float *scores) {
    uint8_t *marks = memset(piece->scratch, 0, piece->size);
    Size position = self->margin;
    for (Size sentence = first; sentence < end; sentence++) {
        const Size start = text->offsets[sentence];
        const Size size = text->offsets[sentence + 1] - start;
        mark_doubtful(self->threshold, scores + position * self->width, text->cuts + start, size, marks + position);
        position += size + self->margin;
    }
    score_deferred(self, piece, marks, scores);
}

/* Return the distance between two columns of a piece: enough for the largest piece of this text and the OVERRUN, in an
   odd number of cache lines, so that the columns do not evict each other. */
static Size column_stride(const Engine *self, const Text *text) {
    Size largest = LESSER(PIECE, text->size + (text->sentences + 1) * self->margin);
    for (Size sentence = 0; sentence < text->sentences; sentence++)
        largest = GREATER(largest, text->offsets[sentence + 1] - text->offsets[sentence] + 2 * self->margin);
    const Size line = CACHE_LINE / sizeof(uint32_t);
    _Static_assert(CACHE_LINE / sizeof(uint32_t) >= OVERRUN, "the last line is spare");
    return (largest / (2 * line) + 1) * 2 * line + line;
}

/* Write either the `emissions`, [chars, tags], or the best `path` that the cuts allow, [chars]. The other is NULL.
   Return 0 if there is no memory. */
int run_engine(const Engine *self, const Text *text, float *emissions, uint16_t *path) {
    const int64_t *offsets = text->offsets;
    const Size margin = self->margin;
    const Size tags = self->chain.tags;
    const Size width = self->width;
    const Size stride = column_stride(self, text);

    /* One allocation holds Viterbi's two rows of best scores and then, from the start of a cache line, the columns,
       their scratch rows, the scores and the backpointers. */
    const Size cells = (self->columns + LEXICON_SCRATCH + width + (path && !self->plain ? tags : 0)) * stride;
    double *best = PyMem_RawMalloc(sizeof(double) * 2 * tags + CACHE_LINE + sizeof(uint32_t) * cells);
    if (!best)
        return 0;
    uint32_t *columns = (uint32_t *)(((uintptr_t)(best + 2 * tags) + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE);
    Piece piece = {.columns = columns, .scratch = columns + self->columns * stride, .stride = stride};
    float *scores = (float *)(piece.scratch + LEXICON_SCRATCH * stride);
    uint16_t *backpointers = (uint16_t *)(scores + width * stride);

    for (Size first = 0, end = 0; first < text->sentences; first = end) {
        /* A piece takes as many sentences as fit, and at least one. */
        for (piece.size = margin; end < text->sentences; end++) {
            const Size grown = piece.size + offsets[end + 1] - offsets[end] + margin;
            if (grown > PIECE && end > first)
                break;
            piece.size = grown;
        }
        copy_inputs(self, text, first, end, &piece);
        make_columns(self, &piece);
        score(self, &piece, scores);
        if (self->threshold)
            run_cascade(self, text, first, end, &piece, scores);

        const float *sentence_scores = scores + margin * width;
        for (Size sentence = first; sentence < end; sentence++) {
            const Size start = offsets[sentence];
            const Size size = offsets[sentence + 1] - start;
            const uint8_t *cuts = text->cuts + start;
            for (Size i = 0; emissions && i < size; i++)
                memcpy(emissions + (start + i) * tags, sentence_scores + i * width, sizeof(float) * tags);
            if (path && size && self->plain)
                best_position_tags(self->chain.transitions, sentence_scores, cuts, size, path + start);
            else if (path && size)
                best_tags(&self->chain, sentence_scores, width, cuts, size, path + start, backpointers, best);
            sentence_scores += (size + margin) * width;
        }
    }
    PyMem_RawFree(best);
    return 1;
}

/* ---- The methods ---- */

/* Check that the arrays of a text fit each other, and then call `run_engine` without the GIL. */
static PyObject *check_and_run(Engine *self, Array *chars, Array *offsets, Array *given, Array *cuts, float *emissions,
                               uint16_t *path) {
    if (!require_offsets(offsets, chars->size) ||
        !require(cuts->size == chars->size, "the gaps do not fit the characters") ||
        !require(given->size == self->given_columns * chars->size,
                 "the feature sources gave columns of the wrong shape"))
        return NULL;
    const Text text = {chars->data, given->data, offsets->data, cuts->data, chars->size, offsets->size - 1};
    int done;
    Py_BEGIN_ALLOW_THREADS
    done = run_engine(self, &text, emissions, path);
    Py_END_ALLOW_THREADS
    return done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static PyObject *scores(Engine *self, PyObject *args) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(given, uint32_t);
    INPUT(cuts, uint8_t);
    OUTPUT(emissions, float);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ARRAY(chars), ARRAY(offsets), ARRAY(given), ARRAY(cuts),
                          ARRAY(emissions)) ||
        !require(emissions.size == chars.size * self->chain.tags, "the scores do not fit the characters"))
        return NULL;
    return check_and_run(self, &chars, &offsets, &given, &cuts, emissions.data, NULL);
}

static PyObject *decode(Engine *self, PyObject *args) {
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(given, uint32_t);
    INPUT(cuts, uint8_t);
    OUTPUT(path, uint16_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", ARRAY(chars), ARRAY(offsets), ARRAY(given), ARRAY(cuts), ARRAY(path)) ||
        !require(self->transitions.size, "the engine only gives scores") ||
        !require(path.size == chars.size, "the tags do not fit the characters"))
        return NULL;
    return check_and_run(self, &chars, &offsets, &given, &cuts, NULL, path.data);
}

static PyMethodDef methods[] = {
    {"scores", (PyCFunction)scores, METH_VARARGS, "scores(chars, offsets, given, cuts, emissions)"},
    {"decode", (PyCFunction)decode, METH_VARARGS, "decode(chars, offsets, given, cuts, path)"},
    {NULL},
};

PyTypeObject EngineType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "cws.runtime.engine._c.Engine",
    .tp_doc = "Engine(fold, margin, steps, sums, tags, transitions, masks, predecessors, plain, threshold)",
    .tp_basicsize = sizeof(Engine),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};
