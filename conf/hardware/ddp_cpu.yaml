# The distributed path, on a machine with no GPU.
defaults: [auto, _self_]

accelerator: cpu
devices: 2
