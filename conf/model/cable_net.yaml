# Tells how the limb cables were put on. It rewires any 12-lead database to make its own classes.
name: cable_net
input: {name: rewired_windows, fs: 50, seconds: 10, leads: [I, II, V1, V2, V3, V4, V5, V6]}
network: {name: resnet1d, crop: 250, widths: [24, 48], kernel: 5, dropout: 0.1}
epochs: 30
batch_size: 128
crop: ${.network.crop}
lr: 0.008
weight_decay: 0.05
augment: {name: rewiring, lead_gain: 0.2, noise: 0.6}
monitor: loss
metric: accuracy
validate_every: 5
prefers: {labels: superclass_all}
