# One GPU, with the other keys of `trainer=cpu`.
defaults:
  - cpu

accelerator: gpu
