name: spp
input:
  name: midpoint_beats
  fs: 360
  labels: [N, /, A, V, L, R]
  wavelet: db5
  levels: 3
  reach: 0.7
  length: null
network:
  name: spp_net
  pyramid: [1, 2, 4]
  bins: cover
  hidden: 84
  activation: leaky_relu
  normalise: true
  unit_interval_weights: false
  centre_weights: false
epochs: 10
batch_size: 128
lr: 0.01
class_limits: {N: 6000}
protocol: random
prefers: {split: paper, paced: split}
