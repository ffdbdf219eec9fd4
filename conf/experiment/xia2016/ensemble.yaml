# @package _global_
# Xia et al. (2016), table 8, merge-then-re-decode.
defaults:
  - override /features: xia
  - override /method: ensemble

margin: 0.0
features:
  lexicon_templates: ["lb[0] @ -1..1", "li[0] @ -1..1", "le[0] @ -1..1"]
method:
  merge: votes
  guide:
    sentences: 5000
  coupled:
    sentences: 5000
    agreement: null
    blocks: {target: 1, source: 1, shared: 0, joint: 1}
trainer:
  max_epochs: 40
  patience: 10
