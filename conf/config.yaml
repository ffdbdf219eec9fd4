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

output: runs/${now:%Y%m%d-%H%M%S-%f}
overwrite: false
seed: 0
init: null  # a model to fine-tune
resume: null  # a run to continue, in place or as a copy in output; true is the run in output
repeat: null  # a run to train again, with the same config and data
task: auto  # words, pos or entities; auto is entities for a BIO corpus and words for any other
margin: 4.0  # softmax-margin cost of a wrong tag; 0 is plain likelihood
batch_chars: null  # null: from the size of an epoch
trust: []  # the outside code that init, a saved model or a resumed run may import

scheduler: {}  # a _target_ with its arguments
callbacks: {}  # by any name, each a _target_ with its arguments
loggers: {}

rules:  # what the model never cuts; null follows the training corpus
  urls: null
  numbers: null
  latin: null
  codes: null  # these four are for everyday text, and null is off unless init has them
  signs: null
  alphabets: null
  kana: null
  thai: null  # read Thai in its usual spelling; null is on if the training corpus has any Thai

wandb:
  mode: offline  # online or disabled; WANDB_MODE wins
  project: cws
  entity: null
  group: null
  name: null
  tags: []

hydra:
  run:
    dir: .
  sweep:
    dir: ${absolute:${output}}
    subdir: ${hydra.job.num}
  output_subdir: null
