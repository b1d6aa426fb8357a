# Normal, supraventricular and fibrillating windows, cut from the annotations of MIT-BIH and svdb.
_target_: ecgzoo.databases.mitbih_rhythms.MitBihRhythms
root: null  # a folder that holds both databases; null looks under ECGZOO_DATA, then downloads
samples: 1024  # of a window, at 128 Hz
windows: 40  # at most, for each record and class
split: ${model.prefers.split}
