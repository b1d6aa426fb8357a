# One GPU if there is one, else the CPU.
accelerator: auto
devices: 1              # on each node: a number, auto for all GPUs, or GPUs as in [0,2]
nodes: 1
precision: auto         # mixed on a GPU, 32-true on the CPU
threads: null           # CPU threads for each process; null shares the cores out
workers: auto           # loader processes: two on a GPU, none on the CPU
