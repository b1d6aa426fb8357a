name: resnet1d
input:
  name: lead_windows
  fs: 100
  seconds: 10
  leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]   # or [I], or [II]
network:
  name: resnet1d
  crop: 250
  lead_filters: 16
  widths: [96, 128, 160]
  depth: 1
  kernel: 3
  dropout: 0.2
  members: 3
# The members share out each batch, so each sees 40 epochs in batches of 128.
epochs: 120
batch_size: 384
crop: ${.network.crop}
optimizer: muon
lr: 0.006
weight_decay: 0.6
class_weighting: 0.25
# Voltage is evidence of hypertrophy, so the gain is left alone.
augment: {name: leads, gain: 1.0, lead_gain: 0.0, wander: 0.05, lost_leads: 0.01, lost_seconds: 0.3}
monitor: auc
validate_every: 10
prefers: {labels: superclass_all}
