# Ventricular tachycardia and fibrillation. Records 418, 424, 607 and 612 test.
_target_: ecgzoo.databases.vfdb.Vfdb
root: null
split: ${model.prefers.split}
