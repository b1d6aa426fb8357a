# MIT-BIH Arrhythmia Database: DS1 trains and validates, DS2 tests.
_target_: ecgzoo.databases.mitbih.MitBih
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
lead: MLII
validation: [108, 124, 205, 223]  # records of DS1; null leaves them to the seed
paced: ${oc.select:model.prefers.paced,unused}  # 102, 104, 107, 217: unused, train, split (217 tests)
split: ${model.prefers.split}
