# @package _global_
# rhythm_net as it is bundled.
defaults:
  - override /model: rhythm_net
  - override /data: remade_rhythms

model:
  epochs: 2  # Any longer, and it learns the few patients with a ventricular rhythm by heart.
