/* Find log Z and the probability of each tag in a lattice, by the forward-backward algorithm

       forward[t][tag]      = emit[t][tag] * sum over previous of forward[t - 1][previous] * move[previous][tag]
       backward[t - 1][tag] = sum over next of move[tag][next] * emit[t][next] * backward[t][next]

   where `emit` and `move` are the exponentials of the scores. A sentence is first summed as written, with each step
   scaled. If its scores are too far apart for that, or its transitions vary, it is summed as logarithms instead. */

#include "lattice.h"

/* A product of three values that are no smaller than this cannot underflow, so no path is lost. */
#define SMALLEST 1e-100

typedef struct {
    const Range *successors;
    double *move;            /* [tags, tags]: the exponentials of the transitions less `move_shift`. */
    double move_shift;       /* NaN if the transitions cannot be used in this form. */
    double *emit, *forward;  /* [longest sentence, tags] */
    double *backward, *next; /* [tags] */
} Work;

/* Write exp(score - greatest score) for each score, and return that greatest, or NaN if a result is too small. */
static double exponentiate(const float *scores, Size size, double *values) {
    double top = -INFINITY;
    int is_sound = 1;
    for (Size i = 0; i < size; i++)
        top = GREATER(scores[i], top);
    for (Size i = 0; i < size; i++) {
        values[i] = scores[i] == -INFINITY ? 0 : exp(scores[i] - top);
        is_sound &= scores[i] == -INFINITY || values[i] >= SMALLEST;
    }
    return is_sound ? top : NAN;
}

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

/* Return the sum of left[i] * right[i] over a range. The partial sums spare each addition the wait for the last. */
INLINE double dot(const double *left, const double *right, Range range) {
    Four even = {0}, odd = {0};
    Size i = range.first;
    for (; range.step == 1 && i + 8 <= range.end; i += 8) {
        even += *(const Four *)(left + i) * *(const Four *)(right + i);
        odd += *(const Four *)(left + i + 4) * *(const Four *)(right + i + 4);
    }
    double total = 0;
    if (i > range.first) {
        even += odd;
        total = (even[0] + even[1]) + (even[2] + even[3]);
    }
    for (; i < range.end; i += range.step)
        total += left[i] * right[i];
    return total;
}

/* Scale some values to sum to 1, and return their old total, or NaN if they are all 0 or a result is too small. */
INLINE double normalise(double *values, Size size) {
    double total = 0;
    for (Size i = 0; i < size; i++)
        total += values[i];
    int64_t is_sound = total > 0;
    const double factor = is_sound ? 1 / total : 0;
    for (Size i = 0; i < size; i++) {
        values[i] *= factor;
        is_sound &= (values[i] == 0) | (values[i] >= SMALLEST);
    }
    return is_sound ? total : NAN;
}

/* Write a sentence's probabilities and return its log Z, or return NaN if it must be summed as logarithms. */
VECTORISED static double scaled_sums(const Sentence *sentence, const Work *work, float *probabilities) {
    const Size tags = sentence->tags;
    const Range all = {0, tags, 1};
    double log_z = exponentiate(sentence->start, tags, work->forward) + (sentence->size - 1) * work->move_shift;
    for (Size at = 0; at < sentence->size && !isnan(log_z); at++) {
        double *restrict current = work->forward + at * tags;
        double *emit = work->emit + at * tags;
        if (at)
            memset(current, 0, sizeof(double) * tags);
        for (Size source = 0; at && source < tags; source++) {
            const double before = work->forward[(at - 1) * tags + source];
            const Range next = work->successors[source];
            const double *row = work->move + source * tags;
            if (before) {
                FOR_EACH_TAG(next, current[tag] += before * row[tag]);
            }
        }
        log_z += exponentiate(sentence->emissions + at * tags, tags, emit);
        for (Size tag = 0; tag < tags; tag++)
            current[tag] *= emit[tag];
        log_z += log(normalise(current, tags));
    }
    if (isnan(log_z))
        return NAN;

    double *backward = work->backward;
    log_z += exponentiate(sentence->end, tags, backward);
    for (Size at = sentence->size - 1; at >= 0; at--) {
        const double *forward = work->forward + at * tags;
        const double total = dot(forward, backward, all);
        if (!(total > 0))
            return NAN;
        if (at == sentence->size - 1)
            log_z += log(total);
        for (Size tag = 0; tag < tags; tag++) {
            probabilities[at * tags + tag] = forward[tag] * backward[tag] * (1 / total);
            work->next[tag] = work->emit[at * tags + tag] * backward[tag];
        }
        for (Size tag = 0; tag < tags; tag++)
            backward[tag] = dot(work->move + tag * tags, work->next, work->successors[tag]);
        if (at && isnan(normalise(backward, tags)))
            return NAN;
    }
    return log_z;
}

/* Return the log of the sum of exp(logs[i] + scores[i * stride]). */
static double log_sum(const double *logs, const float *scores, Size stride, Size size) {
    double top = -INFINITY;
    double total = 0;
    for (Size i = 0; i < size; i++)
        top = GREATER(logs[i] + scores[i * stride], top);
    for (Size i = 0; i < size; i++)
        if (logs[i] + scores[i * stride] > -INFINITY)
            total += exp(logs[i] + scores[i * stride] - top);
    return total ? top + log(total) : -INFINITY;
}

/* Write a sentence's probabilities and return its log Z, for scores of any size. With no path, they are 0 and -inf. */
static double logarithmic_sums(const Sentence *sentence, const Work *work, float *probabilities) {
    const Size tags = sentence->tags;
    const Size last = sentence->size - 1;
    for (Size at = 0; at <= last; at++)
        for (Size tag = 0; tag < tags; tag++) {
            const float *column = sentence->transitions + at * sentence->step + tag;
            const double incoming = at ? log_sum(work->forward + (at - 1) * tags, column, tags, tags)
                                       : sentence->start[tag];
            work->forward[at * tags + tag] = incoming + sentence->emissions[at * tags + tag];
        }
    const double log_z = log_sum(work->forward + last * tags, sentence->end, 1, tags);

    for (Size tag = 0; tag < tags; tag++)
        work->backward[tag] = sentence->end[tag];
    for (Size at = last; at >= 0; at--) {
        for (Size tag = 0; tag < tags; tag++) {
            const double log_share = work->forward[at * tags + tag] + work->backward[tag] - log_z;
            probabilities[at * tags + tag] = log_share > -INFINITY ? exp(LESSER(log_share, 0)) : 0;
            work->next[tag] = work->backward[tag] + sentence->emissions[at * tags + tag];
        }
        const float *transitions = sentence->transitions + at * sentence->step;
        for (Size tag = 0; at && tag < tags; tag++)
            work->backward[tag] = log_sum(work->next, transitions + tag * tags, 1, tags);
    }
    return log_z;
}

/* Write each sentence's log Z, and the probability of each tag at each position. */
PyObject *marginals(PyObject *module, PyObject *args) {
    LATTICE(lattice);
    OUTPUT(log_z, double);
    OUTPUT(probabilities, float);
    if (!PyArg_ParseTuple(args, "O&O&O&", to_lattice, &lattice, ARRAY(log_z), ARRAY(probabilities)) ||
        !require(log_z.size == lattice.sentences && probabilities.size == lattice.emissions.size, "no room"))
        return NULL;
    const Size tags = lattice.tags;
    SCRATCH(successors, Range, tags);
    SCRATCH(move, double, tags * tags);
    SCRATCH(emit, double, lattice.longest * tags);
    SCRATCH(forward, double, lattice.longest * tags);
    SCRATCH(backward, double, tags);
    SCRATCH(next, double, tags);
    if (!successors || !move || !emit || !forward || !backward || !next)
        return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    find_successors(&lattice, successors);
    Work work = {successors, move, NAN, emit, forward, backward, next};
    if (lattice.transitions.size == tags * tags)
        work.move_shift = exponentiate(lattice.transitions.data, tags * tags, move);
    for (Size number = 0; number < lattice.sentences; number++) {
        const Sentence sentence = sentence_of(&lattice, number);
        float *own = (float *)probabilities.data + first_position(&lattice, number) * tags;
        const double scaled = sentence.size ? scaled_sums(&sentence, &work, own) : 0;
        ((double *)log_z.data)[number] = isnan(scaled) ? logarithmic_sums(&sentence, &work, own) : scaled;
    }
    Py_END_ALLOW_THREADS
    Py_RETURN_NONE;
}
