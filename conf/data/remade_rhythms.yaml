# What rhythm_net learns from: rhythm_mix, and training pieces with its beats in other rhythms.
defaults:
  - rhythm_mix
  - _self_

_target_: ecgzoo.databases.remade_rhythms.RemadeRhythms
pieces: 30  # from each training record with annotated beats
strips_of_a_kind: 700  # most short ECGs of a finding; each gives two pieces
split_by: ${.split}
