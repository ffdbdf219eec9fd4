# Every preset starts from these values. docs/reference/features.md explains templates and columns.

templates: []  # The templates whose features are scored by tag. Each preset has its own.
added_templates: []  # Templates to use besides the preset's own.
# Further templates, each of which is left out if the run lacks a word list or the classes that it reads.
optional_templates: []
# Templates that are added when letters, kana and Thai number over a third of the Han characters. In the default preset
# they are longer n-grams, which help Thai and Japanese and hurt Chinese.
phonetic_templates: []
pair_templates: []  # Templates that are scored by pairs of tags. They allow up to 16 tags, and slow inference.
word_templates: []  # Templates over the training set's own words and word bigrams, as in `features=yang`.
# Coarser character types, as further columns. `+features.classes.n=[[digit,numeral],[time]]` makes the column `n`.
classes: {}
min_count: 1  # Features that are rarer than this in the training set are dropped.
# `true` folds traditional script to simplified, one character to one, in training and ever after. `regional` also folds
# the forms and quotation marks of Taiwan and Hong Kong. Training then needs the `script` extra.
simplify: false

lexicon_templates:  # Templates that are added when `data.lexicon` is set.
  - lb[0] @ -1..1
  - li[0] @ -1..1
  - le[0] @ -1..1
  - lb[0] li[0] le[0]
  - lb[0] li[0] le[0] c[0]
  - le[-1] lb[0] li[0] le[0] lb[1]
  - lp[0] lf[0] @ -1..1
  - lp[0] lf[0] lp[1] lf[1] @ -1..0
  - lp[0] c[0]

# Feature sources for every CRF of the run: any of `own_words`, `source_words`, `classes`, `statistics`, `npylm` and
# `blocks`, or a `Source` of your own.
sources: []

own_words:  # The source that uses the training set's words as a lexicon, with each sentence's own hidden from it.
  templates:  # The templates that read its columns.
    - ob[0] oi[0] oe[0] @ -1..1
    - op[0] of[0] @ -1..1
    - op[0] of[0] op[1] of[1] @ -1..0
    - op[0] c[0]
    - op[0] lp[0] lt[0]
    - op[0] of[0] lp[0] lf[0]
source_words:  # The source that uses the words of `data.source` as a lexicon.
  templates:  # The templates that read its columns.
    - sb[0] si[0] se[0] @ -1..1
    - sp[0] sf[0] @ -1..1
    - sp[0] sf[0] sp[1] sf[1] @ -1..0
    - sp[0] c[0]
character_classes:  # The source `classes`, which clusters characters by their neighbours.
  counts: [24, 200]  # The number of classes in the columns `k1` and `k2`.
  templates:  # The templates that read its columns.
    - k1[0] k1[1] @ -2..1
    - k1[-1] k1[0] k1[1]
    - k2[0] @ -1..1
    - k2[0] k2[1] @ -1..0
    - k2[0] lp[0]
    - k1[0] k1[1] lp[0] @ -1..0
statistics:  # The source that counts `data.raw`. A column describes the string that starts at its offset.
  min_count: 2  # Strings that are rarer than this in the raw text are dropped.
  max_strings: 3000000  # The most strings that the model keeps. `min_count` rises until they fit.
  templates:  # The templates that read its columns.
    - mi11[0] @ -2..1
    - mi12[0] @ -2..0
    - mi21[0] @ -2..0
    - mi22[0] @ -2..-1
    - lpr1[0] rpr1[0]
    - lpr2[0] rpr2[0] @ -1..0
    - lpr3[0] rpr3[0] @ -2..0
    - lpr4[0] rpr4[0] @ -3..0
    - lav1[0] rav1[0]
    - lav2[0] rav2[0] @ -1..0
    - lav3[0] rav3[0] @ -2..0
    - lav4[0] rav4[0] @ -3..0
npylm:  # The source that uses the words which an unsupervised language model finds in `data.raw`.
  chars: 2000000  # The most characters of raw text to read.
  sweeps: 6  # The number of Gibbs sweeps over that text.
  templates:  # The templates that read its columns.
    - nb[0] ni[0] ne[0] @ -1..1
    - np[0] nf[0] @ -1..1
    - np[0] nf[0] np[1] nf[1] @ -1..0
    - np[0] c[0]
blocks:  # The source of the column `block`: the Unicode block, or for Thai the general category.
  templates:  # The templates that read its columns.
    - block[0] block[1] @ -1..0
