/* Decide gaps from the shapes of characters. cws.text.shapes defines the shapes, and states each of these rules as a
   regular expression.

   Each rule reads `s`, the shapes of one text without its combining marks, which has SHAPE_MARGIN line feeds on either
   side. It writes gaps[i], the gap before s[i]. */

#include "native.h"

enum { ALPHABETS = 1, SIGNS = 2, CODES = 4, KANA = 8 }; /* The rules, in the order of cws.text.shapes.RULES. */
enum { LONGEST_NUMBER = 6 };                            /* The most digits on one side of a range. */

INLINE int is_digit(uint8_t shape) { return shape == '0' || shape == '9'; }
INLINE int is_latin(uint8_t shape) { return shape == 'a' || shape == 'A'; }
INLINE int is_alphanumeric(uint8_t shape) { return is_digit(shape) || is_latin(shape); }
INLINE int is_han_or_kana(uint8_t shape) { return shape == 'H' || shape == 'y' || shape == 't'; }
INLINE int is_one_of(uint8_t shape, const char *shapes) { return strchr(shapes, shape) != NULL; }

/* Count the digits from `s` on. More than LONGEST_NUMBER count as one more than that. */
static int digits(const uint8_t *s) {
    int count = 0;
    while (count <= LONGEST_NUMBER && is_digit(s[count]))
        count++;
    return count;
}

static void cut_around_alphabets(const uint8_t *s, Size size, uint8_t *gaps) {
    for (Size i = 0; i < size; i++)
        if (RARELY(s[i] == 'g') && s[i + 1] == 'g') {
            gaps[i] = CUT;
            while (s[i] == 'g')
                i++;
            gaps[i] = CUT;
        }
}

/* Return whether the dot at `s` follows a number, and is no part of it nor of a list's numbering. */
static int is_full_stop(const uint8_t *s) {
    if (!is_digit(s[-1]) || is_digit(s[1]))
        return 0;
    const uint8_t *next = s + 1;
    while (*next == ' ')
        next++;
    if (*next == '\n' || is_latin(s[-2]))
        return 1;
    if (is_digit(s[-2]))
        return is_alphanumeric(s[-3]) || (is_one_of(s[-3], "-.:/_") && is_alphanumeric(s[-4]));
    return is_one_of(s[-2], "-.:/_") && is_alphanumeric(s[-3]);
}

/* Leave the dots of names and of Thai abbreviations to the model, and cut before a full stop. */
static void decide_dots(const uint8_t *s, Size size, uint8_t *gaps) {
    for (Size i = 0; i < size; i++) {
        const uint8_t left = s[i - 1], right = s[i + 1];
        if (RARELY(s[i] == 'o')) {
            const int in_name = (is_han_or_kana(left) || is_latin(left)) && (is_han_or_kana(right) || is_latin(right));
            if (in_name || (is_digit(left) && is_digit(right)))
                gaps[i] = gaps[i + 1] = OPEN;
        } else if (RARELY(s[i] == '.')) {
            if (left == 'T' && right != '.' && right != 's')
                gaps[i] = OPEN;
            if (left == 'T' && right == 'T')
                gaps[i + 1] = OPEN;
            if (is_full_stop(s + i))
                gaps[i] = CUT;
        }
    }
}

/* For each shape that can form a long mark, the first of the shapes that it can form one with. */
static const uint8_t MARK_FAMILY[SHAPES] = {
    ['-'] = '-', ['='] = '-', ['.'] = '.', ['s'] = '.', ['o'] = 'o',
    ['p'] = 'p', ['~'] = '~', ['_'] = '_', ['*'] = '*', ['/'] = '/',
};

static void join_long_marks(const uint8_t *s, Size size, uint8_t *gaps) {
    for (Size i = 0; i < size; i++) {
        const uint8_t family = MARK_FAMILY[s[i]];
        if (RARELY((family != 0) & (MARK_FAMILY[s[i + 1]] == family))) {
            gaps[i] = CUT;
            while (MARK_FAMILY[s[i + 1]] == family)
                gaps[++i] = JOIN;
            gaps[i + 1] = CUT;
        }
    }
}

/* Return how many gaps, from the one before the sign at `s`, are inside a code. */
static int gaps_in_code(const uint8_t *s) {
    const uint8_t left = s[-1], right = s[1];
    switch (*s) {
    case '-':
    case '_':
    case '&':
        return 2 * is_alphanumeric(right);
    case ':':
    case '/':
        return 2 * (is_digit(left) && is_digit(right));
    case '.':
        return 2 * (right == 'a' || is_digit(right) || (left == 'A' && right == 'A'));
    case '\'':
        return 2 * (is_latin(left) && is_latin(right));
    case '+':
        return 2 * (is_latin(left) && right == '+' && s[2] != '+');
    case '#':
        return is_latin(left) && !is_alphanumeric(s[-2]) && s[-2] != '#' && !is_alphanumeric(right);
    }
    return 0;
}

/* Return the hyphen of the range of times or of numbers that starts at `s`, or NULL if none does. */
static const uint8_t *hyphen_of_range(const uint8_t *s) {
    const int first = digits(s);
    const uint8_t *next = s + first;
    if (*next == ':') {
        if (first > 2 || digits(next + 1) != 2)
            return NULL;
        next += next[3] == ':' && digits(next + 4) == 2 ? 6 : 3;
        const int hours = *next == '-' ? digits(next + 1) : 0;
        return (hours == 1 || hours == 2) && next[1 + hours] == ':' ? next : NULL;
    }
    const int fraction = *next == '.' ? digits(next + 1) : 0;
    next += fraction ? 1 + fraction : 0;
    if (*s == '0' || GREATER(first, fraction) > LONGEST_NUMBER || *next != '-')
        return NULL;
    const int second = digits(next + 1);
    const int is_date = (first == 4 && !fraction && second <= 2) || (next[1] == '0' && second > 1);
    const int goes_on = next[1 + second] == '-' || is_latin(next[1 + second]);
    return second && second <= LONGEST_NUMBER && !is_date && !goes_on ? next : NULL;
}

static void join_codes_but_not_ranges(const uint8_t *s, Size size, uint8_t *gaps) {
    const uint8_t *range_hyphen = NULL;
    for (Size i = 0; i < size; i++) {
        if (s + i == range_hyphen)
            gaps[i] = gaps[i + 1] = CUT;
        else if (is_alphanumeric(s[i - 1]))
            memset(gaps + i, JOIN, gaps_in_code(s + i));
        else if (is_digit(s[i]) && !is_one_of(s[i - 1], "-./:"))
            range_hyphen = hyphen_of_range(s + i);
    }
}

static void join_last_small_tsu(const uint8_t *s, Size size, uint8_t *gaps) {
    for (Size i = 0; i < size; i++)
        if (RARELY(s[i] == 't') && is_han_or_kana(s[i - 1]) && s[i + 1] != 'H' && s[i + 1] != 'y')
            gaps[i] = JOIN;
}

/* Most texts have none of the shapes that a rule's pattern needs, and so are spared its pass. */
enum { HAS_ALPHABET = 1, HAS_DOT = 2, HAS_LONG_MARK = 4, HAS_ALPHANUMERIC = 8, HAS_TSU = 16, HAS_SPACE = 32 };
static const uint8_t CLUES[SHAPES] = {
    ['g'] = HAS_ALPHABET, ['o'] = HAS_DOT, ['.'] = HAS_DOT, ['t'] = HAS_TSU, [' '] = HAS_SPACE,
    ['0'] = HAS_ALPHANUMERIC, ['9'] = HAS_ALPHANUMERIC, ['a'] = HAS_ALPHANUMERIC, ['A'] = HAS_ALPHANUMERIC,
};

/* Return the shape of a character. The table's entry for U+0000 is the edge of a text, so a real one reads the next. */
INLINE uint8_t shape_of(const ShapeRules *rules, uint32_t code) {
    return rules->table[LESSER(GREATER(code, 1), CODE_POINTS - 1)] % SHAPES;
}

/* Write what the rules want of the gap after each character of one text that is not whitespace, and return how many
   those are. `scratch` holds SHAPE_SCRATCH(size) bytes. */
Size text_shape_gaps(const ShapeRules *rules, const uint32_t *codes, Size size, uint8_t *wanted, uint8_t *scratch) {
    uint8_t *s = (uint8_t *)memset(scratch, '\n', SHAPE_MARGIN) + SHAPE_MARGIN;
    uint8_t *gaps = s + size + SHAPE_MARGIN;
    Size bases = 0;
    const ShapeRules own = *rules; /* The compiler knows that writing a byte cannot change this copy. */
    for (Size i = 0; i < size; i++) {
        const uint8_t shape = s[bases] = shape_of(&own, codes[i]);
        if (RARELY(shape == 'm'))
            continue;
        if (RARELY(shape == 'k') && is_one_of(s[bases - 1], "09#*"))
            s[bases - 1] = s[bases] = 'e';
        bases++;
    }
    memset(s + bases, '\n', SHAPE_MARGIN);
    int clues = 0;
    for (Size i = 0; i <= bases; i++) {
        const uint8_t left = s[i - 1], right = s[i];
        gaps[i] = own.pairs[left * SHAPES + right];
        clues |= CLUES[right] | (MARK_FAMILY[left] & MARK_FAMILY[right] ? HAS_LONG_MARK : 0);
    }

    if ((own.named & ALPHABETS) && (clues & HAS_ALPHABET))
        cut_around_alphabets(s, bases, gaps);
    if ((own.named & SIGNS) && (clues & HAS_DOT))
        decide_dots(s, bases, gaps);
    if ((own.named & SIGNS) && (clues & HAS_LONG_MARK))
        join_long_marks(s, bases, gaps);
    if ((own.named & CODES) && (clues & HAS_ALPHANUMERIC))
        join_codes_but_not_ranges(s, bases, gaps);
    if ((own.named & KANA) && (clues & HAS_TSU))
        join_last_small_tsu(s, bases, gaps);

    if (bases == size && !(clues & HAS_SPACE)) {
        memcpy(wanted, gaps + 1, size);
        return size;
    }
    /* The rules say nothing of the gap before a combining mark. */
    Size visible = 0;
    Size next_base = 0;
    uint8_t shape = size ? shape_of(rules, codes[0]) : '\n';
    for (Size i = 0; i < size; i++) {
        const uint8_t following = i + 1 < size ? shape_of(rules, codes[i + 1]) : '\n';
        next_base += shape != 'm';
        if (shape != ' ')
            wanted[visible++] = following == 'm' ? OPEN : gaps[next_base];
        shape = following;
    }
    return visible;
}

/* Fill `rules` from the arrays of a cws.text.shapes.Shapes. Return 0, with a ValueError set, if they do not fit. */
int to_shape_rules(const Array *table, const Array *pairs, int named, ShapeRules *rules) {
    *rules = (ShapeRules){table->data, pairs->data, named};
    return require(table->size == CODE_POINTS && pairs->size == SHAPES * SHAPES, "the shapes' tables do not fit");
}

/* Do `text_shape_gaps` for each of some texts, and return how many gaps were written. */
PyObject *shape_gaps(PyObject *module, PyObject *args) {
    INPUT(codes, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(table, uint8_t);
    INPUT(pairs, uint8_t);
    OUTPUT(wanted, uint8_t);
    int named;
    ShapeRules rules;
    if (!PyArg_ParseTuple(args, "O&O&O&O&iO&", ARRAY(codes), ARRAY(offsets), ARRAY(table), ARRAY(pairs), &named,
                          ARRAY(wanted)) ||
        !require_offsets(&offsets, codes.size) || !to_shape_rules(&table, &pairs, named, &rules) ||
        !require(wanted.size == codes.size, "no room"))
        return NULL;
    uint8_t *scratch = PyMem_RawMalloc(SHAPE_SCRATCH(codes.size));
    if (!scratch)
        return PyErr_NoMemory();
    const int64_t *at = offsets.data;
    Size written = 0;
    Py_BEGIN_ALLOW_THREADS
    for (Size text = 0; text < offsets.size - 1; text++)
        written += text_shape_gaps(&rules, (uint32_t *)codes.data + at[text], at[text + 1] - at[text],
                                   (uint8_t *)wanted.data + written, scratch);
    Py_END_ALLOW_THREADS
    PyMem_RawFree(scratch);
    return PyLong_FromSsize_t(written);
}
