name: anylead_net
input:
  name: any_leads
  fs: 100
  seconds: 10
  leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]   # any of them; the weights still fit
network:
  name: anylead_net
  widths: [64, 96, 128]
  rhythm_width: 64
  joint_width: 128
  members: 3
  dropout: 0.15
# For training from scratch on PTB-XL's statements. Any other run learns from its labels alone.
distillation:
  teacher: resnet1d     # it sees all 12 leads, whichever the student sees
  share: 0.5            # of each label's loss
  untaught: [SR, SARRH, SBRAD, SVARR, PAC, PVC, PRC(S), BIGU, TRIGU]   # its crops are too short
  age_and_sex: 0.08     # the weight of estimating them
  held_back: {WPW: [8], AFLT: [8], PSVT: [7, 8], SVTAC: [7, 8]}   # folds that validate, with fold 9
epochs: 48
batch_size: 256
optimizer: muon
schedule: trapezoid
lr: 0.005
weight_decay: 0.4
class_weighting: 0.25
augment: {name: layouts}
monitor: auc
validate_every: 12
prefers: {labels: superclass_all}
