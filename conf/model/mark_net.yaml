name: mark_net
input: {name: lead_set, fs: 100}
network: {name: mark_net, fine: 48, lead_coarse: 64, coarse: 96}
epochs: 4
batch_size: 48
crop: 1280
optimizer: muon
lr: 0.006
weight_decay: 0.1
every_lead: true
augment: {name: distorted_leads}
monitor: loss
metric: qrs_f1
