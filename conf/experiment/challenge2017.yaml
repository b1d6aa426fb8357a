# @package _global_
# The 2017 challenge's own task: rhythm_net, fine-tuned to give one of its four labels to a record.
defaults:
  - override /model: null
  - override /data: challenge2017

model:
  name: rhythm_net_challenge
  input: {name: levelled_window, fs: 100, seconds: 30}
  network: {name: rhythm_net, pooled: true, dropout: 0.2}
  init: rhythm_net
  fine_tuning: null
  epochs: 12
  batch_size: 48
  optimizer: muon
  lr: 0.002
  weight_decay: 0.2
  augment: {name: sign_and_gain, flip: 0.3, gain: 1.25}
  monitor: f1
