defaults:
  - _self_
  - folders
  - data: null
  - hardware: auto

weights: null           # a name, a run folder or a URL
seed: null              # of the split; by default the one that the weights were trained with
detector: qrs_unet      # finds the beats for classifiers that are scored on detected beats
plugin: null            # modules or .py files to import first, which register your own classes
overwrite: false

data:
  split: patients       # or paper, kfold, or all for every record of the database
  folds: 5
  fold: 0
