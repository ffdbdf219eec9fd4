defaults:
  - _self_
  - data: files
  - features: default
  - trainer: cpu
  - optim: adagrad
  - encoder: sparse
  - scheduler: null
  # Our other models and methods have their defaults in typed classes, which cws/config/groups.py lists.
  - model: tagger
  - method: crf
  - experiment: null
  - search: null
  - override hydra/help: cws
  - override hydra/job_logging: none
  - override hydra/hydra_logging: stderr

output: runs/${now:%Y%m%d-%H%M%S-%f}  # The run's folder. In a sweep, it is the parent of the jobs' folders.
overwrite: false  # Whether to replace a run that is already in `output`.
seed: 0  # It seeds the dev split, the order of batches, any sampling, and a network's first weights.
init: null  # A saved model to fine-tune.
# A run to continue: in place, or as a copy if you also give `output`. `true` means the run in `output`, which suits a
# sweep.
resume: null
repeat: null  # A run to train again, with the same config and data.
task: auto  # `words`, `pos` or `entities`. `auto` is entities for a BIO corpus, and words for any other.
margin: 4.0  # The cost of a wrong tag in the softmax-margin loss. 0 gives the plain likelihood.
batch_chars: null  # The characters in a batch. `null` is a 400th of an epoch, kept between 128 and 8,192.
trust: []  # The outside code, such as `mine.CNN`, that `init`, a saved model or a resumed run may import.

scheduler: {}  # A learning-rate scheduler, as a `_target_` with its arguments.
callbacks: {}  # Lightning callbacks under any names, each a `_target_` with its arguments.
loggers: {}  # Further Lightning loggers, given in the same way.

rules:  # What the model never cuts. See docs/guides/segment.md#what-stays-whole.
  urls: null  # A URL or e-mail address is one word. `null` follows the training corpus.
  numbers: null  # A number such as 3.75 is not cut. `null` follows the training corpus.
  latin: null  # A run of Latin letters is not cut. `null` follows the training corpus.
  codes: null  # A date, a version or a product code is not cut. `null` is off, unless `init` has the rule.
  signs: null  # An emoji, or a run of dashes, is a word. `null` is off, unless `init` has the rule.
  alphabets: null  # A run of Hangul, Cyrillic or the like is not cut. `null` is off, unless `init` has the rule.
  # Kana are read in their usual form, and no word starts with a small one. `null` is off, unless `init` has the rule.
  kana: null
  thai: null  # Thai is read in its usual spelling, in training too. `null` is on if the corpus has any Thai.

wandb:
  mode: offline  # `offline`, `online` or `disabled`. The variable `WANDB_MODE` overrides it.
  project: cws  # The project to log to. With `null`, the variable `WANDB_PROJECT` decides.
  entity: null  # The user or team that owns the project.
  group: null  # The run's group. In a sweep, `null` is the name of the sweep's folder.
  name: null  # The run's name. In a sweep, `null` is the overrides that the sweep varies.
  tags: []  # The run's tags.

hydra:
  run:
    dir: .
  sweep:
    dir: ${absolute:${output}}
    subdir: ${hydra.job.num}
  output_subdir: null
