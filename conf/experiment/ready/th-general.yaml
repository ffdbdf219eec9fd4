# @package _global_
defaults:
  - /experiment/ready/th
  - _self_

method:
  _target_: cws.ready.recipes.general_thai
  taught: 10000  # excerpts with words of the dictionary that the corpus lacks
data:
  test: null  # the treebank's test set follows another standard
