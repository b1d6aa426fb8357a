name: two_level_cnn
input: {name: difference_signals, fs: 360, average: 5, levelled: true}
network:
  name: two_level_cnn
  average: ${..input.average}
  hidden: 32
  activation: leaky_relu
epochs: 12
batch_size: 16
crop: 2048
coverage: 0.5
lr: 0.01
every_lead: true
augment: {name: sign_and_gain, flip: 0.3, gain: 1.5}
monitor: qrs.error_rate
validate_every: 2
protocol: training_set
prefers: {paced: train}
