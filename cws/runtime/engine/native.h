/* What the files of the extension share: array arguments, the hash table, the trie and the tag chain.

   The extension needs GCC or Clang. Text is laid out as in cws.corpus.corpus.Corpus: `chars` holds the code points of
   all the sentences, sentence s is chars[offsets[s]] to chars[offsets[s + 1] - 1], and cuts[i] says what is known of
   the gap after character i.

   Whether a character starts a word, or a key is in a table, is close to a coin toss for the branch predictor. So the
   inner loops use two idioms in place of `if`:

   - A branch-free append writes the item at list[count], and then adds 0 or 1 to count.
   - A mask is -(condition), which has every bit set if the condition is 1, and none if it is 0. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define UNROLLED _Pragma("GCC unroll 4") /* For a loop whose body costs little more than its counter. */
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

/* A VECTORISED function is compiled with and without AVX2, and one version is chosen as the module loads. Both add in
   the same order, so they give the same sums. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

typedef Py_ssize_t Size;

enum { JOIN, CUT, OPEN };     /* The values of a gap, as in cws.text.codes. */
enum { FREE, BARRED, LOOSE }; /* The kinds of gap, as in cws.runtime.segmenter.edges. */
enum { B, S, I, E };          /* The position tags, as in cws.corpus.tags. */
#define CODE_POINTS 0x110000u

enum { WIDE_OFFSET = 0xFEE0 }; /* The full-width form of a visible ASCII character is this much higher. */
enum { FIRST_HAN = 0x4E00, LAST_HAN = 0x9FFF }; /* No rule speaks of these, and each is its own normal form. */

/* The subtractions here are unsigned, and so wrap around. */
INLINE int is_visible_ascii(uint32_t code) { return code - '!' <= '~' - '!'; }
INLINE int is_han(uint32_t code) { return code - FIRST_HAN <= LAST_HAN - FIRST_HAN; }

/* ---- Array arguments ---- */

/* A contiguous buffer whose items have a known size. Declare one with INPUT or OUTPUT, which release it at the end of
   the block, and parse it with the format "O&" and the argument ARRAY(name). */
typedef struct {
    Py_buffer view;
    Size itemsize, size;
    int writable;
    void *data;
} Array;

#define INPUT(name, type) __attribute__((cleanup(release))) Array name = {.itemsize = sizeof(type)}
#define OUTPUT(name, type) __attribute__((cleanup(release))) Array name = {.itemsize = sizeof(type), .writable = 1}
#define ARRAY(name) to_array, &(name)

/* Declare a pointer to `count` items of working memory, which is freed at the end of the block. It may be NULL. */
#define SCRATCH(name, type, count) \
    __attribute__((cleanup(free_scratch))) type *name = PyMem_RawMalloc(sizeof(type) * (count))
static inline void free_scratch(void *variable) {
    void *memory;
    memcpy(&memory, variable, sizeof(memory));
    PyMem_RawFree(memory);
}

/* Declare a new reference to an object, which is given up at the end of the block. It may be NULL. */
#define OWNED(name, value) __attribute__((cleanup(disown))) PyObject *name = (value)
static inline void disown(PyObject **variable) { Py_XDECREF(*variable); }

int to_array(PyObject *object, void *array);
void release(Array *array);
int require(int condition, const char *message);
int require_offsets(const Array *offsets, Size chars);

/* ---- The hash table ---- */

/* A table from uint64 keys to numbers from 1 to MAX_NUMBER, in buckets of four slots that fill from the left.

   The keys themselves are not stored. A slot holds a set top bit, 34 bits of its key's hash, the bit PASSED, and then
   the 28 bits of the number. So an absent key is taken for a present one less than once in 10^9 look-ups. An empty slot
   is 0, and some slot is always empty.

   A key whose bucket is full goes to a later one. In each bucket that it passes, it sets PASSED in the slot that two
   bits of its hash choose. A search that finds that bit clear can stop, and so most searches read one bucket. */
typedef struct {
    uint64_t *slots, buckets;
} Table;

enum { BUCKET = 4, NUMBER_BITS = 28, HASH_SHIFT = NUMBER_BITS + 1 };
#define MAX_NUMBER ((1u << NUMBER_BITS) - 1)
#define PASSED (1u << NUMBER_BITS)
#define PASSED_SLOT(hash) (((hash) >> HASH_SHIFT) % BUCKET)
#define GOLDEN_RATIO 0x9E3779B97F4A7C15u /* 2^64 over the golden ratio: an odd multiplier that spreads keys well. */
#define BATCH 1024                       /* The most keys that one call of find_all takes. */

int to_table(const Array *array, Table *table);
void find_all(Table table, const uint64_t *keys, Size count, uint32_t *numbers);

/* Return the first bucket to search for a key, and write to `hash` the bits that its slot has above the number. */
INLINE uint64_t *locate(Table table, uint64_t key, uint64_t *hash) {
    const uint64_t mixed = key * 0xBF58476D1CE4E5B9u;
    const uint64_t high = mixed >> 32;
    *hash = (mixed ^ high) << HASH_SHIFT | (uint64_t)1 << 63; /* The top bit keeps it from matching an empty slot. */
    return table.slots + BUCKET * (high * table.buckets >> 32);
}

INLINE uint64_t *next_bucket(Table table, const uint64_t *bucket) {
    const uint64_t next = bucket - table.slots + BUCKET;
    return table.slots + (next < BUCKET * table.buckets ? next : 0);
}

/* Return the number that is stored under a hash, or 0.

   XOR with the hash leaves only the low bits of a slot that matches, and a large value in any other. So the least of
   the four is the match, if there is one. */
INLINE uint32_t find_in(Table table, const uint64_t *bucket, uint64_t hash) {
    for (;;) {
        const uint64_t left = LESSER(bucket[0] ^ hash, bucket[1] ^ hash);
        const uint64_t right = LESSER(bucket[2] ^ hash, bucket[3] ^ hash);
        const uint64_t least = LESSER(left, right);
        const uint32_t number = least & MAX_NUMBER & -(uint32_t)(least < 1u << HASH_SHIFT);
        /* Less one, only the number 0 has the bit PASSED. */
        if (!RARELY((number - 1) & bucket[PASSED_SLOT(hash)] & PASSED))
            return number;
        bucket = next_bucket(table, bucket);
    }
}

/* Return the number of one key, or 0. For many keys, find_all is quicker. */
INLINE uint32_t find_one(Table table, uint64_t key) {
    uint64_t hash;
    const uint64_t *bucket = locate(table, key, &hash);
    return find_in(table, bucket, hash);
}

/* ---- The trie ---- */

/* A trie is a Table whose keys are the prefixes of its words. The two low bits of a number say whether a longer word
   starts with the prefix, and whether the prefix is a word itself. If it is, the word's value stands above them. */
enum { IS_PREFIX = 1, IS_WORD = 2, FLAG_BITS = 2 };

/* Return the key of a prefix with one more character. The empty prefix has the key 0. */
INLINE uint64_t extended(uint64_t prefix, uint32_t code) { return prefix * GOLDEN_RATIO + code + 1; }

/* ---- Lexicon features (lexicon.c) ---- */

enum { LEXICON_COLUMNS = 8 };
enum { LEXICON_SCRATCH = 9 };    /* The rows of uint32 that lexicon_columns works in. */
enum { BASIC_PLANE = 0x10000 };  /* For a first character below this, an array stands in for the trie. */
void lexicon_columns(Table trie, const uint32_t *first_numbers, int log_total, const uint32_t *chars, Size size,
                     Size stride, uint32_t *columns, uint32_t *scratch);

/* ---- Features of words and idioms (words.c) ---- */

enum { WORD_COLUMNS = 14 };
void word_columns(Table trie, Table bigrams, const uint32_t *chars, Size size, Size stride, uint32_t *columns,
                  uint32_t *scratch);
void idiom_column(Table trie, const uint32_t *chars, Size size, uint32_t *column, uint32_t *lengths);

/* ---- Viterbi (viterbi.c) ---- */

typedef struct {
    Size tags;
    const float *transitions;    /* [tags + 2, tags]: the transitions, then start and end scores; -inf if illegal. */
    const uint8_t *masks;        /* [3, 3, tags]: the tags that may stand between a gap before and a gap after. */
    const int32_t *predecessors; /* [tags, max_predecessors]: the tags that may come before each, in order, then -1. */
    Size max_predecessors;
} Chain;

void best_position_tags(const float *transitions, const float *scores, const uint8_t *cuts, Size size, uint16_t *path);
void best_tags(const Chain *chain, const float *scores, Size width, const uint8_t *cuts, Size size, uint16_t *path,
               uint16_t *backpointers, double *best);

/* ---- The steps from a text to its words, which cutter.c also runs ---- */

enum { SHAPES = 128 };     /* A shape is an ASCII character. */
enum { SHAPE_MARGIN = 4 }; /* The furthest that a rule looks back, or past the end of a text. */
#define SHAPE_SCRATCH(size) (2 * (size) + 3 * SHAPE_MARGIN)

typedef struct {
    const uint8_t *table; /* [code points]: the shape of each. */
    const uint8_t *pairs; /* [shapes, shapes]: the gap between each two. */
    int named;            /* A bit for each rule that is on. */
} ShapeRules;

Size squeeze_text(const uint32_t *codes, Size first, Size end, const uint8_t *classes, int numbers, int latin,
                  uint32_t *chars, uint8_t *cuts, int *address);
int to_shape_rules(const Array *table, const Array *pairs, int named, ShapeRules *rules);
Size text_shape_gaps(const ShapeRules *rules, const uint32_t *codes, Size size, uint8_t *wanted, uint8_t *scratch);
void find_longest(Table trie, const uint32_t *codes, const int64_t *offsets, Size size, int32_t *longest);
void keep_entries(const Array *lengths, const int32_t *shorter, const uint8_t *leaves_codes, Size size,
                  int32_t *candidate, uint8_t *edges, uint8_t *cuts, Size *waiting);
PyObject *make_han(uint32_t code);
PyObject *make_word(const uint32_t *chars, Size length);
PyObject *sentence_words(const uint32_t *chars, const uint8_t *cuts, Size size, Size readable);

/* ---- What Python sees (module.c) ---- */

extern PyTypeObject EngineType, CutterType, SearcherType;
PyObject *fill_table(PyObject *module, PyObject *args);
PyObject *fill_trie(PyObject *module, PyObject *args);
PyObject *find(PyObject *module, PyObject *args);
PyObject *squeeze(PyObject *module, PyObject *args);
PyObject *shape_gaps(PyObject *module, PyObject *args);
PyObject *cut_probabilities(PyObject *module, PyObject *args);
PyObject *viterbi(PyObject *module, PyObject *args);
PyObject *marginals(PyObject *module, PyObject *args);
PyObject *nbest(PyObject *module, PyObject *args);
PyObject *spell(PyObject *module, PyObject *args);
PyObject *words(PyObject *module, PyObject *args);
PyObject *longest_at(PyObject *module, PyObject *args);
PyObject *words_in(PyObject *module, PyObject *args);
PyObject *keep_words(PyObject *module, PyObject *args);
PyObject *tag_corpus(PyObject *module, PyObject *args);
PyObject *tag_words(PyObject *module, PyObject *args);
