output: /data/finished
overwrite: false
seed: 0
init: null
resume: null
task: auto
margin: 4.0
batch_chars: null
trust: []
scheduler: {}
callbacks: {}
loggers: {}
rules:
  urls: null
  numbers: null
  latin: null
  codes: null
  signs: null
  alphabets: null
  kana: null
wandb:
  mode: disabled
  project: cws
  entity: null
  group: null
  name: null
  tags: []
data:
  train: /data/train.txt
  dev: null
  test: /data/test.txt
  partial: []
  raw:
  - /data/raw.txt
  source: []
  lexicon: []
  idioms: []
  format: auto
  source_format: auto
  raw_format: auto
  lexicon_format: auto
  column: null
  encoding: null
  dev_fraction: 0.05
  dev_split: contiguous
  limit: null
  num_workers: 0
  pin_memory: false
features:
  templates:
  - c[0] @ -1..1
  - c[0] c[1] @ -2..1
  - c[-1] c[1]
  - t[0] @ -1..1
  - t[0] t[1] @ -1..0
  - t[-1] t[0] t[1]
  - same1[0] @ -1..0
  - same2[0] @ -2..0
  added_templates: []
  optional_templates: []
  phonetic_templates:
  - c[0] @ -2..2
  - c[0] c[1] c[2] @ -2..0
  - c[0] c[1] c[2] c[3] @ -3..0
  pair_templates: []
  word_templates: []
  classes: {}
  min_count: 12
  simplify: false
  lexicon_templates:
  - lb[0] @ -1..1
  - li[0] @ -1..1
  - le[0] @ -1..1
  - lb[0] li[0] le[0]
  - lb[0] li[0] le[0] c[0]
  - le[-1] lb[0] li[0] le[0] lb[1]
  - lp[0] lf[0] @ -1..1
  - lp[0] lf[0] lp[1] lf[1] @ -1..0
  - lp[0] c[0]
  sources: []
  own_words:
    templates:
    - ob[0] oi[0] oe[0] @ -1..1
    - op[0] of[0] @ -1..1
    - op[0] of[0] op[1] of[1] @ -1..0
    - op[0] c[0]
    - op[0] lp[0] lt[0]
    - op[0] of[0] lp[0] lf[0]
  source_words:
    templates:
    - sb[0] si[0] se[0] @ -1..1
    - sp[0] sf[0] @ -1..1
    - sp[0] sf[0] sp[1] sf[1] @ -1..0
    - sp[0] c[0]
  character_classes:
    counts:
    - 24
    - 200
    templates:
    - k1[0] k1[1] @ -2..1
    - k1[-1] k1[0] k1[1]
    - k2[0] @ -1..1
    - k2[0] k2[1] @ -1..0
    - k2[0] lp[0]
    - k1[0] k1[1] lp[0] @ -1..0
  statistics:
    min_count: 2
    max_strings: 3000000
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
  npylm:
    chars: 2000000
    sweeps: 6
    templates:
    - nb[0] ni[0] ne[0] @ -1..1
    - np[0] nf[0] @ -1..1
    - np[0] nf[0] np[1] nf[1] @ -1..0
    - np[0] c[0]
  blocks:
    templates:
    - block[0] block[1] @ -1..0
trainer:
  max_epochs: 2
  patience: 3
  average: false
  checkpoint_seconds: 30
  threads: 1
  accelerator: cpu
  devices: 1
  precision: 32-true
optim:
  name: adagrad
  lr: 0.25
  damping: 0.01
encoder:
  name: sparse
method:
  name: statistics
  min_count: 2
  max_strings: 3000000
  static_templates:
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
model:
  _target_: cws.models.Tagger
