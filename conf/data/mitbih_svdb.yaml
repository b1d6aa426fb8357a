# Trains and validates on both databases, and tests on MIT-BIH's DS2 alone.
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
split: ${model.prefers.split}
