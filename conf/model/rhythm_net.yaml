name: rhythm_net
input: {name: rhythm_lead, fs: 100, stride: 32}
network:
  name: rhythm_net
  widths: [32, 48, 64, 80]
  dilations: [1, 2, 4, 8]
  echo_dilations: [1, 2, 4]
  dropout: 0.1
epochs: 16
batch_size: 96
crop: 1600
optimizer: muon
lr: 0.006
weight_decay: 0.2
every_lead: true
# Of every batch, by the length of the record and its rarest rhythm. In "mixed" none is sure.
# Only data=remade_rhythms has the last two groups.
shares:
  {strip_sinus: 14, strip_af: 13, strip_paced: 3, strip_other: 0.4, strip_mixed: 0.1,
   strip_ventricular: 0.1, strip_noise: 0.1,
   minute_sinus: 13, minute_af: 9, minute_noise: 5, minute_mixed: 17,
   minute_ventricular: 1, minute_paced: 1, minute_other: 1,
   holter_sinus: 17, holter_af: 1.7, holter_ventricular: 9.5, holter_paced: 1.3, holter_other: 0.5,
   holter_noise: 1, holter_mixed: 2, vfdb_sinus: 4, remade: 11}
augment:
  {name: distorted_lead, steps: 40, speed: 1.2, sway: 0.15, noisy: 0.4, real_noise: 0.5,
   reshaped: 0.85, slowed: 0.15, waxing: 0.6}
monitor: accuracy
metric: f1
validate_every: 8
