name: wave_unet
input: {name: wave_lead, fs: 250}
network: {name: wave_unet, fine: 32, coarse: 64, dilations: [1, 2, 4, 8]}
epochs: 100
batch_size: 64
crop: 640   # the augmentation retimes each crop, and keeps 1.28 s of it
lr: 0.008
weight_decay: 0.05
every_lead: true
augment: {name: retimed_waves, seconds: 1.28, fast: 0.35, noisy: 0.5}
monitor: loss
metric: f1
validate_every: 10
