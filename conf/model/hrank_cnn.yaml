name: hrank_cnn
input:
  name: hrank_images
  fs: 1000
  seconds: 5
  windows: 1
  leads: [V2]
  stride: 25
  window: 50
  lags: 50
  method: determinant   # or singular_values
  epsilon: null         # the method's own
  beat_aligned: false
network: {name: hrank_cnn, filters: [9, 11, 18], kernel: 2}
epochs: 4
lr: 0.003
class_weighting: 1.0
monitor: balanced_accuracy
protocol: random
prefers: {labels: infarction}
