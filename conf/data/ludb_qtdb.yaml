# Marked waves. Trains and validates on both databases, and tests on LUDB alone.
_target_: ecgzoo.databases.marked_waves.CombinedWaves
ludb:
  _target_: ecgzoo.databases.ludb.Ludb
  root: null
  lead: II
qtdb:
  _target_: ecgzoo.databases.qtdb.Qtdb
  root: null
split: ${model.prefers.split}
