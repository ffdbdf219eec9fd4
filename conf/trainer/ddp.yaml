# Several processes, with the other keys of `trainer=cpu`.
defaults:
  - cpu

accelerator: auto
strategy: ddp  # Lightning's strategy. One that shards the weights is refused.
devices: 2  # The processes on each node. Under torchrun, its own count is used.
num_nodes: 1  # The number of machines.
backend: gloo  # `nccl` is faster between GPUs, but cannot reduce the gradients of sparse features.
