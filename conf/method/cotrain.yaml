defaults:
  - statistics

name: cotrain
rounds: 1  # at most
patience: 1  # rounds without a better dev F1; null runs them all
levels: 5  # the paper's N; of several, the first round chooses on dev
folds: 4  # each teacher has this many understudies, which have not seen one fold; 1 has none, as in the paper
start: statistics  # the first tagger; baseline, as in the paper, has no static features
tagged_chars: 20000000  # of each raw file, for the dynamic features
dynamic_templates:
  - basic1[0] basic2[0] basic3[0] basic4[0]
  - before1[0] before2[0] before3[0] before4[0]
  - after1[0] after2[0] after3[0] after4[0]
  - window1[0] window2[0] window3[0] window4[0]
word_templates:  # over the words that the teacher finds in the raw text; the paper has none
  - ab[0] ai[0] ae[0] @ -1..1
  - ap[0] af[0] @ -1..1
  - ap[0] af[0] ap[1] af[1] @ -1..0
  - ap[0] c[0]
