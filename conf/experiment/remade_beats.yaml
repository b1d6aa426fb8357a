# @package _global_
# beat_cnn as it is bundled. The data is large, and brings its own fibrillation and atrial runs.
defaults:
  - override /model: beat_cnn
  - override /data: remade

model:
  epochs: 6
  augment: {fibrillation: 0.0, atrial_runs: 0.0, pace: 1.12}
