# St Petersburg INCART at 360 Hz: the seed splits its 32 patients.
_target_: ecgzoo.databases.incart.Incart
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
lead: II
split: ${model.prefers.split}
