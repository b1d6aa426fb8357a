name: qrs_unet
input: {name: levelled_lead, fs: 128}
network: {name: qrs_unet, fine: 16, coarse: 32, dilations: [1, 2, 4, 8]}
epochs: 12
batch_size: 32
crop: 2000
optimizer: muon
lr: 0.008
weight_decay: 0.05
every_lead: true
augment: {name: noisy_lead, stretch: 1.3, noisy: 0.5, strongest: 0.6, heartless: 0.06, mirrored_ends: true}
monitor: loss
metric: qrs.error_rate
validate_every: 2
prefers: {paced: train_two, strips_of_a_kind: 300, motion: 0.35}
