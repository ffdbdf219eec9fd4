# @package _global_
defaults:
  - /experiment/ready/base
  - override /data: ud-japanese
  - override /method: custom

method:
  _target_: cws.ready.recipes.japanese
  unidic: ${package:unidic_lite,dicdir/sys.dic}
  everyday: 3000  # excerpts with Latin words, codes, dates, emoji and marks
  katakana: 8000  # excerpts with compounds of loanwords, and with long single words
features:
  added_templates:
    - lp[0] la[0] lz[0] @ -1..1
    - op[0] oa[0] oz[0] @ -1..1
    - lp[0] lt[0] c[1]
    - lp[0] lt[0] c[-1]
    - lb[0] li[0] le[0] t[0] t[1] @ -1..0
    - le[0] lb[1] t[0] t[1] @ -1..0
    - t[-2] t[-1] t[0] t[1] @ 0..1
