# @package _global_
# The Hrankgram images that validate best: singular values, averaged over a record's beats.
defaults:
  - override /model: hrank_cnn
  - override /data: ptbxl

model:
  input: {method: singular_values, beat_aligned: true, seconds: 7}
