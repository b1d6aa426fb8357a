name: resnet1d
input:
  name: lead_windows
  fs: 100
  seconds: 10
  leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]   # or [I], or [II]
network: {name: resnet1d, crop: 250, widths: [48, 64, 96, 128], depth: 1, kernel: 5, dropout: 0.2}
epochs: 40
batch_size: 128
crop: ${.network.crop}
lr: 0.006
weight_decay: 0.15
augment: {name: leads, gain: 1.15, wander: 0.05, lost_leads: 0.05, lost_seconds: 0.3}
monitor: auc
validate_every: 5
prefers: {labels: superclass_all}
