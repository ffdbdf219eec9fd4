# @package _global_
defaults:
  - /experiment/ready/zh
  - _self_

method:
  _target_: cws.ready.recipes.general_chinese
  # These are numbers of excerpts.
  words: 16000  # with short words that both lists have
  terms: 2500  # with listed terms
  names: 22000  # with made-up names
  nouns: 26000  # with made-up nouns
  hidden: 0.5  # the share of the corpus's rare nouns that the word list lacks in training
features:
  min_count: 2
# Small steps and a wide margin spread the weight from rare character bigrams to features that hold in other text.
margin: 7.0
optim:
  lr: 0.04
trainer:
  max_epochs: 3
