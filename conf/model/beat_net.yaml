name: beat_net
input: {name: marked_beats, fs: 100, marker: mark_net}
network: {name: beat_net, lead_channels: 64, channels: 96, dropout: 0.2}
epochs: 6
batch_size: 40
crop: 64
optimizer: muon
lr: 0.006
weight_decay: 0.1
every_lead: true
augment: {name: varied_beats}
monitor: loss
metric: V_f1
