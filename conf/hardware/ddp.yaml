# Every GPU of each node.
defaults: [auto, _self_]

accelerator: cuda
devices: auto
