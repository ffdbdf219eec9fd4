# @package _global_
defaults:
  - /experiment/ready/base
  - override /data: ud-thai
  - override /method: custom

method:
  _target_: cws.ready.recipes.thai
  counts: ${package:pythainlp,corpus/tnc_freq.txt}
  words: ${package:pythainlp,corpus/words_th.txt}
  everyday: 1500  # excerpts with Latin words, codes, dates, emoji and marks
features:
  added_templates:  # the columns db to dz are of method.words
    - db[0] di[0] de[0] @ -1..1
    - dp[0] df[0] @ -1..1
    - dp[0] df[0] dp[1] df[1] @ -1..0
    - dp[0] lp[0] op[0]
    - dp[0] c[0]
    - dp[0] da[0] dz[0]
    - lp[0] la[0] lz[0] lf[0] @ -1..1
    - lp[0] la[0] lz[0] la[1] lz[1] @ -1..0
    - op[0] oa[0] oz[0] @ -1..1
optim:
  lr: 0.05
trainer:
  max_epochs: 5
