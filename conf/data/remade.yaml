# MIT-BIH and svdb, with training pieces remade from their beats and from short ECGs. DS2 tests.
_target_: ecgzoo.databases.remade.Remade
annotated:
  _target_: ecgzoo.databases.combined.Combined
  mitbih:
    _target_: ecgzoo.databases.mitbih.MitBih
    root: null
    lead: MLII
    validation: [108, 124, 205, 223]
    paced: ${oc.select:model.prefers.paced,unused}
  svdb:
    _target_: ecgzoo.databases.svdb.Svdb
    root: null
    lead: ECG1
ptbxl:  # null does without
  _target_: ecgzoo.databases.ptbxl.PtbXl
  root: null
  labels: all
  rate: 100
challenge2017:  # null does without
  _target_: ecgzoo.databases.challenge2017.Challenge2017
  root: null
pieces: 64  # from each annotated record that trains or validates
strips_of_a_kind: ${oc.select:model.prefers.strips_of_a_kind,900}  # most short ECGs of a finding
motion: ${oc.select:model.prefers.motion,0.9}  # the strongest, as a share of the QRS height
mistakes: ${oc.select:model.prefers.mistakes,false}  # add a detector's missed and false beats
split_by: ${.split}
split: ${model.prefers.split}
