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

hydra:
  help:
    template: |-
      Score trained weights on a database, and write a run folder.

        ecgzoo evaluate weights=qrs_unet data=svdb

        weights=        a model's name, a run folder or a URL
        data=           where the ECGs come from; data.root= names your copy, or your own folder
        data.split=all  score every record, and not just the test part
        plugin=         a module or .py file that registers your own network

      $APP_CONFIG_GROUPS
      Add --cfg job to see every setting without starting.
