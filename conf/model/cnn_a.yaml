name: cnn_a
input:
  name: lead_windows
  fs: 500
  seconds: 10
  leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
  band: [0.5, 40]
network: {name: branch_cnn, design: a}
epochs: 100
batch_size: 32
optimizer: adam
lr: 0.001
weight_decay: 0.001
schedule: plateau
patience: 15
eliminate: false        # run FW-RFE after training
protocol: random
prefers: {split: paper, labels: normal_abnormal, selection: da}
