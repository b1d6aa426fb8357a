# PTB Diagnostic ECG Database: the seed splits its patients.
_target_: ecgzoo.databases.ptbdb.PtbDb
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
labels: two  # two (normal, infarction) or nine
split: ${model.prefers.split}
