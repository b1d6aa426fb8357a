# @package _global_
# SPP-net trained as its paper says, one beat a step.
defaults:
  - override /model: spp
  - override /data: mitbih

model:
  network:
    bins: paper
    activation: sigmoid
    normalise: false
    unit_interval_weights: true
    centre_weights: true  # the one departure: from [0, 1] itself, the gradient is exactly 0
  epochs: 60
  batch_size: 1
  optimizer: sgd
  lr: 0.1
  weight_decay: 0.0
  schedule: constant
  loss: squared_error
