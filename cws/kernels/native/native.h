/* What the extension's files share: arguments that are arrays, and the hash table. It needs GCC or Clang. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

/* Compiled twice, and chosen as the module loads. Both give the same sums. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

typedef Py_ssize_t Size;

enum { JOIN, CUT, OPEN }; /* as in cws.text.codes */
enum { B, S, I, E };      /* as in cws.corpus.tags */
#define CODE_POINTS 0x110000u

/* A contiguous buffer with items of a known size. Declare one with INPUT or OUTPUT, and parse it with "O&". */
typedef struct {
    Py_buffer view;
    Size itemsize, size;
    int writable;
    void *data;
} Array;

#define INPUT(name, type) __attribute__((cleanup(release))) Array name = {.itemsize = sizeof(type)}
#define OUTPUT(name, type) __attribute__((cleanup(release))) Array name = {.itemsize = sizeof(type), .writable = 1}
#define ARRAY(name) to_array, &(name)

int to_array(PyObject *object, void *array);
void release(Array *array);
int require(int condition, const char *what); /* the condition; if it is false, a ValueError is set */
int covers(const Array *offsets, Size chars); /* as require, that offsets rise from 0 to chars */

/* A table from uint64 keys to numbers from 1 to NUMBERS, in buckets of four slots that fill from the left.
   A slot holds 35 bits of its key's hash above its number, so an absent key is taken for a present one less than once
   in 10^9 look-ups. Some slot is always empty, which ends every search. */
typedef struct {
    uint64_t *slots, buckets;
} Table;

#define NUMBERS ((1u << 28) - 1)
#define ODD 0x9E3779B97F4A7C15u
#define BATCH 1024 /* the most keys for one find_all */

int to_table(const Array *array, Table *table);

/* A key's bucket, and the bits that its slot has above the number. */
INLINE uint64_t *locate(Table table, uint64_t key, uint64_t *hash) {
    const uint64_t mixed = key * 0xBF58476D1CE4E5B9u, high = mixed >> 32;
    *hash = (mixed ^ high) << 28 | (uint64_t)1 << 63; /* so that no key matches an empty slot */
    return table.slots + 4 * (high * table.buckets >> 32);
}

/* The number of a hash, or 0. A slot that matches is the least once its hash is cancelled, so there is no branch. */
INLINE uint32_t find_in(Table table, const uint64_t *bucket, uint64_t hash) {
    for (;; bucket = bucket + 4 < table.slots + 4 * table.buckets ? bucket + 4 : table.slots) {
        uint64_t a = bucket[0] ^ hash, b = bucket[1] ^ hash, c = bucket[2] ^ hash, d = bucket[3] ^ hash;
        a = LESSER(a, b), c = LESSER(c, d), a = LESSER(a, c);
        uint64_t absent = -(uint64_t)(a > NUMBERS);
        if (!RARELY(absent & bucket[3]))
            return (uint32_t)(a & ~absent);
    }
}

void find_all(Table table, const uint64_t *keys, Size count, uint32_t *numbers);

/* A trie is a table of its words' prefixes. A number is the word's value, if the prefix is a word, above two flags. */
enum { GOES_ON = 1, IS_WORD = 2, FLAG_BITS = 2 };

INLINE uint64_t extended(uint64_t prefix, uint32_t code) { return prefix * ODD + code + 1; }

/* What a lexicon says of each character: cws.features.lexicon. */
enum { LEXICON_COLUMNS = 8, LEXICON_ROOM = 9 /* rows of uint32 to work in */ };
enum { FIRSTS = 0x10000 }; /* the characters whose numbers in the trie are also in an array */
void lexicon_columns(Table trie, const uint32_t *firsts, int log_total, const uint32_t *chars, Size size, Size stride,
                     uint32_t *columns, uint32_t *room);

/* The best tags of one sentence, which is not empty. */
typedef struct {
    Size tags;
    const float *moves;    /* [tags + 2, tags]: the transitions, then the start and end scores; -inf if illegal */
    const uint8_t *masks;  /* [3, 3, tags]: which tags may stand between two gaps */
    const int32_t *before; /* [tags, links]: the tags that may come before each, in order, then -1 */
    Size links;
} Chain;

void best_places(const float *moves, const float *scores, const uint8_t *cuts, Size size, uint16_t *path);
void best_tags(const Chain *chain, const float *scores, Size width, const uint8_t *cuts, Size size, uint16_t *path,
               uint16_t *back, double *best);

extern PyTypeObject EngineType;
PyObject *fill_table(PyObject *, PyObject *), *fill_trie(PyObject *, PyObject *), *find(PyObject *, PyObject *);
PyObject *squeeze(PyObject *, PyObject *), *spell(PyObject *, PyObject *), *words(PyObject *, PyObject *);
PyObject *longest_at(PyObject *, PyObject *), *keep_words(PyObject *, PyObject *);
