# @package _global_
# Fujii et al. (2017), figure 9.
defaults:
  - override /optim: adf
  - override /method: npycrf

margin: 0.0
method:
  rounds: 20
  restart: false
  raw_chars: null
