name: beat_cnn
input: {name: beat_sequence, fs: 128, labels: [N, S, V, F, Q], aami: true, width: 96}
network: {name: beat_cnn, channels: 64, dilations: [1, 2, 4, 8], dropout: 0.2, likeness: true}
epochs: 12
batch_size: 24
crop: 96
optimizer: muon
lr: 0.006
weight_decay: 0.05
class_weighting: 0.1
every_lead: true
augment: {name: rhythms, fibrillation: 0.2, atrial_runs: 0.15, flip: 0.25, pace: 1.25}
monitor: loss
metric: sveb.f1
detector: qrs_unet
prefers: {mistakes: true}
