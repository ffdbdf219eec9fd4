# @package _global_
# What the recipes of `cws get` share. docs/guides/ready.md describes them.
method:
  prune: 0.05  # drop a feature whose weights differ by less than this
  templates:  # of the main word list, besides features.lexicon_templates
    - lp[0] c[1]
    - lp[0] c[-1]
    - lp[0] c[0] c[1]
    - lp[0] c[-1] c[0]
    - lp[0] la[0] @ -1..1
    - lp[0] lz[0] @ -1..1
    - lp[0] lt[0] @ -1..1
    - lp[0] lt[0] lf[0]
    - lp[0] lt[0] lp[1] lt[1] @ -1..0
    - lp[0] t[-1] t[0] t[1]
features:
  sources: [own_words, classes]
optim:
  lr: 0.1
trainer:
  max_epochs: 4
  patience: null
  average: true
rules:
  urls: true
  numbers: true
  latin: true
  codes: true
  signs: true
  alphabets: true
  kana: true
