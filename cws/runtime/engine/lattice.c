/* Read a lattice from Python, and find the best path through each of its sentences. */

#include "lattice.h"

/* Fill a Lattice from the tuple (emissions, transitions, start, end, offsets), and check that those fit each other. */
int to_lattice(PyObject *object, void *pointer) {
    Lattice *self = pointer;
    self->emissions.itemsize = self->transitions.itemsize = self->start.itemsize = self->end.itemsize = sizeof(float);
    self->offsets.itemsize = sizeof(int64_t);
    if (!require(PyTuple_Check(object), "a lattice is a tuple") ||
        !PyArg_ParseTuple(object, "O&O&O&O&O&", ARRAY(self->emissions), ARRAY(self->transitions), ARRAY(self->start),
                          ARRAY(self->end), ARRAY(self->offsets)))
        return 0;
    const Size tags = self->tags = self->start.size;
    if (!require(0 < tags && tags <= UINT16_MAX && self->end.size == tags && self->emissions.size % tags == 0,
                 "the lattice's scores do not fit its tags"))
        return 0;
    self->positions = self->emissions.size / tags;
    if (!require(self->transitions.size == tags * tags || self->transitions.size == self->emissions.size * tags,
                 "the lattice's transitions do not fit its tags") ||
        !require_offsets(&self->offsets, self->positions))
        return 0;
    self->sentences = self->offsets.size - 1;
    for (Size number = 0; number < self->sentences; number++)
        self->longest = GREATER(self->longest, first_position(self, number + 1) - first_position(self, number));
    return 1;
}

void release_lattice(Lattice *self) {
    release(&self->emissions);
    release(&self->transitions);
    release(&self->start);
    release(&self->end);
    release(&self->offsets);
}

static int has_shared_transitions(const Lattice *self) { return self->transitions.size == self->tags * self->tags; }

Sentence sentence_of(const Lattice *self, Size number) {
    const Size first = first_position(self, number);
    const Size step = has_shared_transitions(self) ? 0 : self->tags * self->tags;
    return (Sentence){
        .size = first_position(self, number + 1) - first,
        .tags = self->tags,
        .emissions = (const float *)self->emissions.data + first * self->tags,
        .transitions = (const float *)self->transitions.data + first * step,
        .start = self->start.data,
        .end = self->end.data,
        .step = step,
    };
}

/* Write, for each tag, a range that holds all the tags that may follow it. */
void find_successors(const Lattice *self, Range *successors) {
    for (Size tag = 0; tag < self->tags; tag++) {
        Range range = {0, self->tags, 1};
        if (has_shared_transitions(self)) {
            const float *row = (const float *)self->transitions.data + tag * self->tags;
            while (range.first < range.end && row[range.first] == -INFINITY)
                range.first++;
            while (range.first < range.end && row[range.end - 1] == -INFINITY)
                range.end--;
            Size second = range.first + 1;
            while (second < range.end && row[second] == -INFINITY)
                second++;
            if (second == range.end - 1)
                range.step = second - range.first;
        }
        successors[tag] = range;
    }
}

/* Return the tag for which best[tag] + scores[tag * stride] is greatest, the lowest in a tie, and write that sum. */
static Size best_tag(const double *best, const float *scores, Size stride, Size tags, double *top) {
    Size chosen = 0;
    *top = -INFINITY;
    for (Size tag = 0; tag < tags; tag++)
        if (best[tag] + scores[tag * stride] > *top) {
            *top = best[tag] + scores[tag * stride];
            chosen = tag;
        }
    return chosen;
}

/* Write a sentence's best path, and return its score. `best` is [size, tags], and viterbi.c gives its recurrence.

   No backpointers are kept, which lets the way forward be vectorised. The way back works each one out again. */
VECTORISED static double best_path(const Sentence *sentence, const Range *successors, double *best, int32_t *path) {
    const Size tags = sentence->tags;
    for (Size tag = 0; tag < tags; tag++)
        best[tag] = (double)sentence->start[tag] + sentence->emissions[tag];
    for (Size at = 1; at < sentence->size; at++) {
        double *restrict current = best + at * tags;
        for (Size tag = 0; tag < tags; tag++)
            current[tag] = -INFINITY;
        for (Size source = 0; source < tags; source++) {
            const double before = best[(at - 1) * tags + source];
            const float *row = sentence->transitions + at * sentence->step + source * tags;
            const Range next = successors[source];
            if (before > -INFINITY) {
                FOR_EACH_TAG(next, current[tag] = GREATER(before + row[tag], current[tag]));
            }
        }
        for (Size tag = 0; tag < tags; tag++)
            current[tag] += sentence->emissions[at * tags + tag];
    }
    double score, unused;
    const Size last = sentence->size - 1;
    path[last] = best_tag(best + last * tags, sentence->end, 1, tags, &score);
    for (Size at = last; at > 0; at--) {
        const float *column = sentence->transitions + at * sentence->step + path[at];
        path[at - 1] = best_tag(best + (at - 1) * tags, column, tags, tags, &unused);
    }
    return score;
}

/* Write each sentence's best score, which is -inf if it has no path, and its best tags. */
PyObject *viterbi(PyObject *module, PyObject *args) {
    LATTICE(lattice);
    OUTPUT(scores, double);
    OUTPUT(path, int32_t);
    if (!PyArg_ParseTuple(args, "O&O&O&", to_lattice, &lattice, ARRAY(scores), ARRAY(path)) ||
        !require(scores.size == lattice.sentences && path.size == lattice.positions, "no room"))
        return NULL;
    SCRATCH(successors, Range, lattice.tags);
    SCRATCH(best, double, lattice.longest * lattice.tags);
    if (!successors || !best)
        return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    find_successors(&lattice, successors);
    for (Size number = 0; number < lattice.sentences; number++) {
        const Sentence sentence = sentence_of(&lattice, number);
        int32_t *tags = (int32_t *)path.data + first_position(&lattice, number);
        ((double *)scores.data)[number] = sentence.size ? best_path(&sentence, successors, best, tags) : 0;
    }
    Py_END_ALLOW_THREADS
    Py_RETURN_NONE;
}
