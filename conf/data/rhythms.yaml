# The wavelet MLP paper's source: six subjects each of nsrdb, svdb and afdb, half for testing.
_target_: ecgzoo.databases.rhythms.Rhythms
root: null  # a folder that holds all three; null looks under ECGZOO_DATA, then downloads
samples: 1024  # of a window, at 128 Hz
windows: 20  # at most, for each subject; the paper has 1
split: ${model.prefers.split}
