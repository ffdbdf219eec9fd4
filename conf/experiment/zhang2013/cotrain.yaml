# @package _global_
# Zhang et al. (2013), table 3.
defaults:
  - override /features: zhang
  - override /method: cotrain

margin: 0.0
method:
  start: baseline
  rounds: 10
  levels: [5, 10]
  folds: 1
  tagged_chars: 5000000
  word_templates: []
