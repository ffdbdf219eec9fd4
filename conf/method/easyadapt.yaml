defaults:
  - partial

name: easyadapt
labels: constrained  # completed by the baseline; or partial, as in the paper
form: daume  # every domain gets its own weights; in yang, the paper's, the target has only the shared ones
