# PTB-XL: folds 1-8 train, 9 validates, 10 tests.
_target_: ecgzoo.databases.ptbxl.PtbXl
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
# normal_abnormal, infarction; multi-label: superclass, subclass, form, rhythm, all, superclass_all;
# or age, for regression
labels: ${oc.select:model.prefers.labels,superclass}
selection: ${oc.select:model.prefers.selection,all}  # da: certain diagnoses; db: first ECGs of those
rate: auto  # the files to read: auto, 100 or 500
wanted_fs: ${oc.select:model.input.fs,100}  # auto prefers the 500 Hz files above 100
split: ${model.prefers.split}
