/* The best path through one sentence. Sums and ties are those of cws.kernels.chain.best, so that nbest agrees. */

#include "native.h"

/* For the four plain tags. Each has two predecessors, so one bit remembers it. */
void best_places(const float *moves, const float *scores, const uint8_t *cuts, Size size, uint16_t *path) {
#define MOVE(from, to) ((double)moves[4 * (from) + (to)])
    const double sb = MOVE(S, B), eb = MOVE(E, B), ss = MOVE(S, S), es = MOVE(E, S);
    const double bi = MOVE(B, I), ii = MOVE(I, I), be = MOVE(B, E), ie = MOVE(I, E);
    double b = MOVE(4, B) + scores[B], s = MOVE(4, S) + scores[S], i = -INFINITY, e = -INFINITY;
    for (Size at = 1; at < size; at++) {
        if (RARELY(cuts[at - 1] != OPEN)) {
            if (cuts[at - 1] == CUT)
                b = i = -INFINITY;
            else
                s = e = -INFINITY;
        }
        const double s_b = s + sb, e_b = e + eb, s_s = s + ss, e_s = e + es;
        const double b_i = b + bi, i_i = i + ii, b_e = b + be, i_e = i + ie;
        path[at] = (e_b > s_b) | (e_s > s_s) << 1 | (i_i > b_i) << 2 | (i_e > b_e) << 3;
        b = GREATER(s_b, e_b) + scores[4 * at + B];
        s = GREATER(s_s, e_s) + scores[4 * at + S];
        i = GREATER(b_i, i_i) + scores[4 * at + I];
        e = GREATER(b_e, i_e) + scores[4 * at + E];
    }
    unsigned tag = e + MOVE(5, E) > s + MOVE(5, S) ? E : S;
    for (Size at = size - 1; at > 0; at--) {
        unsigned choice = path[at] >> tag & 1;
        path[at] = tag;
        tag = 2 * choice + (tag < I);
    }
    path[0] = tag;
}

/* For any scheme. ``back`` has room for [size, tags], and ``best`` for [2, tags]. */
void best_tags(const Chain *chain, const float *scores, Size width, const uint8_t *cuts, Size size, uint16_t *path,
               uint16_t *back, double *best) {
    const Size tags = chain->tags;
    const float *start = chain->moves + tags * tags, *end = start + tags;
    double *here = best, *before = best + tags;
    for (Size at = 0; at < size; at++) {
        double *spare = before;
        before = here, here = spare;
        const uint8_t *mask = chain->masks + (3 * (at ? LESSER(cuts[at - 1], OPEN) : CUT) + LESSER(cuts[at], OPEN)) * tags;
        for (Size tag = 0; tag < tags; tag++) {
            const int32_t *sources = chain->before + tag * chain->links;
            double top = at ? -INFINITY : start[tag];
            int32_t chosen = 0;
            for (Size link = 0; at && link < chain->links && sources[link] >= 0; link++) {
                double score = before[sources[link]] + chain->moves[sources[link] * tags + tag];
                chosen ^= (chosen ^ sources[link]) & -(int32_t)(score > top);
                top = GREATER(score, top);
            }
            here[tag] = mask[tag] ? top + scores[at * width + tag] : -INFINITY;
            back[at * tags + tag] = chosen;
        }
    }
    Size chosen = 0;
    for (Size tag = 1; tag < tags; tag++)
        if (here[tag] + end[tag] > here[chosen] + end[chosen])
            chosen = tag;
    for (Size at = size - 1; at >= 0; at--)
        path[at] = chosen, chosen = back[at * tags + chosen];
}
