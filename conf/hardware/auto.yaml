# One CUDA GPU if there is one, else Apple's GPU, else the CPU.
accelerator: auto
devices: 1              # on each node: a number, auto for all GPUs, or GPUs as in [0,2]
nodes: 1
precision: auto         # mixed on CUDA, else 32-true
threads: null           # CPU threads for each process; null shares the cores out
workers: auto           # loader processes: two on CUDA, else none
