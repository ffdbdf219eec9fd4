/* Drop the whitespace from texts, and mark the gaps that no model may cut. cws.text.squeeze does the same in numba. */

#include "native.h"

/* The classes of character, as in cws.text.clusters. The tests below rely on their order. L, V, T, LV and LVT are
   Unicode's names for the leading, vowel and trailing jamo of Hangul, and for its two kinds of syllable. */
enum { OTHER, LATIN, DIGIT, ADDRESS, PICTOGRAPH, CONSONANT, CONTROL, EXTEND, CONJUNCT_EXTEND, LINKER };
enum { JOINER = LINKER + 1, SPACING_MARK, PREPEND, FLAG, L, V, T, LV, LVT, SPACE, LEADING_LINKER };

#define CLASS(at) ((int)classes[LESSER(codes[at], CODE_POINTS - 1)])

/* Return whether the gap before codes[at] is inside a grapheme cluster, by rules GB4 to GB13 of Unicode's annex 29.
   The text starts at `first`, and `flags` regional indicators stand right before the gap. */
static int continues_cluster(const uint32_t *codes, Size first, Size at, const uint8_t *classes, Size flags) {
    const int left = CLASS(at - 1);
    const int right = CLASS(at);
    if (left == CONTROL || right == CONTROL) /* GB4 and GB5 */
        return 0;
    if ((EXTEND <= right && right <= SPACING_MARK) || left == PREPEND) /* GB9, GB9a and GB9b */
        return 1;
    if (right == FLAG) /* GB12 and GB13: regional indicators go in pairs. */
        return flags % 2;
    if (right == V) /* GB6 to GB8: Hangul. */
        return left == L || left == V || left == LV;
    if (right == T)
        return V <= left && left <= LVT;
    if (L <= right && right <= LVT)
        return left == L;
    Size back = at - 1;
    if (right == PICTOGRAPH && left == JOINER) { /* GB11: emoji that a zero-width joiner connects. */
        do
            back--;
        while (back >= first && EXTEND <= CLASS(back) && CLASS(back) <= LINKER);
        return back >= first && CLASS(back) == PICTOGRAPH;
    }
    if (right == CONSONANT) /* GB9c: Indic conjuncts. */
        for (; back >= first; back--)
            if (CLASS(back) != CONJUNCT_EXTEND && CLASS(back) != JOINER)
                return CLASS(back) == LINKER || CLASS(back) == LEADING_LINKER;
    return 0;
}

/* Return whether codes[at], which follows a digit, is a decimal point or a thousands comma. A full-width comma counts
   only after a full-width digit, since it is also the comma of Chinese prose. */
static int inside_number(const uint32_t *codes, Size at, Size end, const uint8_t *classes) {
    int digits = 0;
    while (digits < 4 && at + digits + 1 < end && CLASS(at + digits + 1) == DIGIT)
        digits++;
    if (codes[at] == '.' || codes[at] == '.' + WIDE_OFFSET)
        return digits > 0;
    return digits == 3 && (codes[at] == ',' || (codes[at] == ',' + WIDE_OFFSET && codes[at - 1] > ' ' + WIDE_OFFSET));
}

/* Return whether a character is visible ASCII, in either width. */
INLINE int in_address(uint32_t code) { return is_visible_ascii(code) || is_visible_ascii(code - WIDE_OFFSET); }

/* Squeeze the text from `first` to before `end` into `chars` and `cuts`, and return how many characters it keeps.

   With `numbers` and `latin`, the gaps inside a number and inside a run of Latin letters are joined too. `address` is
   set if the text may hold a URL or an e-mail address, which Python then looks for. */
Size squeeze_text(const uint32_t *codes, Size first, Size end, const uint8_t *classes, int numbers, int latin,
                  uint32_t *restrict chars, uint8_t *restrict cuts, int *address) {
    Size kept = 0;
    Size flags = 0;
    int left = SPACE;
    int in_number = 0; /* Whether the character on the left is the point or comma of a number. */
    for (Size at = first; at < end; at++) {
        const int right = CLASS(at);
        if (RARELY(left | right)) { /* Between two characters of class OTHER, such as Han, there is nothing to do. */
            if (right == SPACE) {
                if (left != SPACE)
                    cuts[kept - 1] = CUT;
                left = right;
                flags = 0;
                continue;
            }
            if (left != SPACE) {
                int joined = in_number || (latin && left == LATIN && right == LATIN);
                in_number = 0;
                if (numbers && left == DIGIT) {
                    in_number = right != DIGIT && inside_number(codes, at, end, classes);
                    joined |= in_number || right == DIGIT;
                }
                if (joined || (GREATER(left, right) > CONTROL && continues_cluster(codes, first, at, classes, flags)))
                    cuts[kept - 1] = JOIN;
                if (right == ADDRESS && at + 1 < end && in_address(codes[at - 1]) && in_address(codes[at + 1]))
                    *address |= left == LATIN || (codes[at] & 0x1F) == 0; /* The low bits are 0 in @ of either width. */
            }
            flags = right == FLAG ? flags + 1 : 0;
        }
        chars[kept] = codes[at];
        cuts[kept] = OPEN;
        kept++;
        left = right;
    }
    if (left != SPACE)
        cuts[kept - 1] = CUT;
    return kept;
}

/* Squeeze each text, and rewrite `offsets` to fit what is kept. Return the numbers of the texts that may hold an
   address. */
PyObject *squeeze(PyObject *module, PyObject *args) {
    INPUT(codes, uint32_t);
    OUTPUT(offsets, int64_t);
    INPUT(classes, uint8_t);
    OUTPUT(chars, uint32_t);
    OUTPUT(cuts, uint8_t);
    int numbers, latin;
    if (!PyArg_ParseTuple(args, "O&O&O&ppO&O&", ARRAY(codes), ARRAY(offsets), ARRAY(classes), &numbers, &latin,
                          ARRAY(chars), ARRAY(cuts)) ||
        !require_offsets(&offsets, codes.size) ||
        !require(classes.size == CODE_POINTS && chars.size == codes.size && cuts.size == codes.size, "no room"))
        return NULL;
    PyObject *with_address = PyList_New(0);
    int64_t *ends = (int64_t *)offsets.data + 1;
    Size first = 0;
    Size kept = 0;
    for (Size text = 0; with_address && text < offsets.size - 1; text++) {
        int address = 0;
        kept += squeeze_text(codes.data, first, ends[text], classes.data, numbers, latin, (uint32_t *)chars.data + kept,
                             (uint8_t *)cuts.data + kept, &address);
        first = ends[text];
        ends[text] = kept;
        if (address) {
            PyObject *number = PyLong_FromSsize_t(text);
            if (!number || PyList_Append(with_address, number))
                Py_CLEAR(with_address);
            Py_XDECREF(number);
        }
    }
    return with_address;
}
