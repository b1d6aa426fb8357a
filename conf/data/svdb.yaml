# MIT-BIH Supraventricular Arrhythmia Database: every fifth record tests, one in ten validates.
_target_: ecgzoo.databases.svdb.Svdb
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
lead: ECG1
split: ${model.prefers.split}
