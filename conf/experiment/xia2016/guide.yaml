# @package _global_
# Xia et al. (2016), table 8, models 3 to 9.
defaults:
  - override /features: xia
  - override /method: guide

margin: 0.0
features:
  lexicon_templates: ["lb[0] @ -1..1", "li[0] @ -1..1", "le[0] @ -1..1"]
method:
  sentences: 5000
