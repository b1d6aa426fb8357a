name: wavelet_mlp
input:
  name: wavelet_features
  fs: 128
  seconds: 8
  wavelet: db8          # the paper also names db6 and sym11
  levels: 6
  rr_features: false
network: {name: wavelet_mlp, hidden: 15}
epochs: 80
batch_size: 128
lr: 0.05
class_weighting: 1.0
monitor: balanced_accuracy
validate_every: 4
