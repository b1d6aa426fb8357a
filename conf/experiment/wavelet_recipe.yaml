# @package _global_
# The wavelet MLP with its paper's data and recipe. The paper gives both 100 and 1,000 epochs.
defaults:
  - override /model: wavelet_mlp
  - override /data: rhythms

model:
  epochs: 100
  batch_size: 1
  optimizer: sgd
  lr: 0.2
  momentum: 0.5
  weight_decay: 0.0
  schedule: constant
  loss: squared_error
  class_weighting: 0.0
  loss_goal: 1.0e-5
