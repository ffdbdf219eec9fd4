"""``python -m experiments.fujii2017 [PART ...]``: all the parts, or some."""

from experiments.fujii2017.speed import against_jieba, limits, memory_of_npycrf, memory_of_npylm
from experiments.fujii2017.unsupervised import unsupervised
from experiments.harness import main

main(__doc__, unsupervised, against_jieba, limits, memory_of_npylm, memory_of_npycrf)
