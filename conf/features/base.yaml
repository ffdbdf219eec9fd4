# What every preset starts from. docs/features.md explains templates and columns.
templates: []
added_templates: []  # besides a preset's own
optional_templates: []  # each is left out if the run lacks a word list or the classes that it reads
phonetic_templates: []  # added when much of the training text is kana, Thai or other letters
pair_templates: []  # scored by tag bigram
word_templates: []  # over the training set's own words and word bigrams, as in yang.yaml
classes: {}  # coarser character types, as further columns
min_count: 1
simplify: false  # true folds traditional script to simplified; regional, the forms of Taiwan and Hong Kong too

lexicon_templates:  # used when data.lexicon is set
  - lb[0] @ -1..1
  - li[0] @ -1..1
  - le[0] @ -1..1
  - lb[0] li[0] le[0]
  - lb[0] li[0] le[0] c[0]
  - le[-1] lb[0] li[0] le[0] lb[1]
  - lp[0] lf[0] @ -1..1
  - lp[0] lf[0] lp[1] lf[1] @ -1..0
  - lp[0] c[0]

sources: []  # any of own_words, source_words, classes, statistics, npylm and blocks, or a Source of your own

own_words:  # the training set's words, each sentence's own hidden from it
  templates:
    - ob[0] oi[0] oe[0] @ -1..1
    - op[0] of[0] @ -1..1
    - op[0] of[0] op[1] of[1] @ -1..0
    - op[0] c[0]
    - op[0] lp[0] lt[0]
    - op[0] of[0] lp[0] lf[0]
source_words:  # the words of data.source
  templates:
    - sb[0] si[0] se[0] @ -1..1
    - sp[0] sf[0] @ -1..1
    - sp[0] sf[0] sp[1] sf[1] @ -1..0
    - sp[0] c[0]
character_classes:  # the source classes: characters that keep the same company
  counts: [24, 200]  # how many classes the columns k1 and k2 have
  templates:
    - k1[0] k1[1] @ -2..1
    - k1[-1] k1[0] k1[1]
    - k2[0] @ -1..1
    - k2[0] k2[1] @ -1..0
    - k2[0] lp[0]
    - k1[0] k1[1] lp[0] @ -1..0
statistics:  # of data.raw. A column describes the string that starts at its offset
  min_count: 2  # strings that are rarer in the raw text are dropped
  max_strings: 3000000  # the most that the model keeps; min_count rises until they fit
  templates:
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
npylm:  # the words that an unsupervised language model finds in data.raw
  chars: 2000000  # the most raw text to read
  sweeps: 6
  templates:
    - nb[0] ni[0] ne[0] @ -1..1
    - np[0] nf[0] @ -1..1
    - np[0] nf[0] np[1] nf[1] @ -1..0
    - np[0] c[0]
blocks:  # the column block: the Unicode block, or for Thai the general category
  templates:
    - block[0] block[1] @ -1..0
