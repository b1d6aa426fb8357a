name: xresnet1d
input:
  name: lead_windows
  fs: 100
  seconds: 10
  leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
network:
  name: xresnet1d
  crop: 250
  depth: 101            # 18, 34, 50, 101 or 152
  width: 64
  kernel: 5
  dropout: 0.25
epochs: 50
batch_size: 128
crop: ${.network.crop}
optimizer: muon
lr: 0.005
weight_decay: 0.2
class_weighting: 0.25
# Voltage is evidence of hypertrophy, so the gain is left alone.
augment: {name: leads, gain: 1.0, lead_gain: 0.0, wander: 0.05, lost_leads: 0.01, lost_seconds: 0.3}
monitor: auc
validate_every: 10
prefers: {labels: superclass_all}
