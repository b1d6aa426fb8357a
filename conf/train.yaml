defaults:
  - _self_
  - folders
  - help
  - model: spp
  - data: synthetic
  - hardware: auto
  - logger: csv
  - experiment: null

seed: 0
resume: null            # a run folder to carry on
plugin: null            # modules or .py files to import first, which register your own classes
overwrite: false        # replace a run that is already in the run folder

# A file in model/ sets name, input and network, and changes what it needs of the rest.
model:
  name: ???
  plugin: null          # the same as plugin, for a model's own file to set
  input: {}
  network: {}
  init: null            # weights to fine-tune: a name, a run folder or a URL
  fine_tuning:          # with init, these replace the model's own settings, but never yours
    optimizer: adamw
    lr: 0.0001
    new_head_factor: 30
    weight_decay: 0.01
    schedule: one_cycle
    freeze: norm
    epochs: 20
    batch_size: 32
    validate_every: 1
    monitor: loss       # on a few records, any other score picks its epoch by luck
  freeze: null          # not trained: body (all but the head), norm, or a list of the network's parts
  epochs: 20
  batch_size: 64        # for each process
  optimizer: adamw      # adamw, adam, sgd, muon, or {_target_: CLASS, ...}
  lr: 0.003
  new_head_factor: 1    # times lr, for a head that has new labels
  weight_decay: 0.01
  momentum: 0.0         # of sgd and muon, or Adam's first beta; 0 leaves it to the optimiser
  schedule: one_cycle   # one_cycle, trapezoid, plateau, constant, or {_target_: CLASS, interval: epoch, ...}
  plateau_epochs: 5     # without gain, before the rate falls to a tenth
  patience: null        # epochs without gain before stopping
  loss_goal: 0.0        # stop once the training loss is below this
  loss: cross_entropy   # the task's usual loss; or squared_error, or {_target_: CLASS, ...}
  class_weighting: 0.0  # 0 for none, 1 to even the classes out
  class_limits: {}      # most examples of a class in training, in validation, or before a random split
  monitor: accuracy     # the validation score that picks the epoch
  metric: ${.monitor}   # the test score that heads comparisons
  validate_every: 1     # epochs
  augment: null
  crop: null            # steps cut at random from each training example
  coverage: 1.0         # share of the training set in an epoch
  steps: null           # batches in an epoch, in place of coverage
  shares: {}            # a weight for each group of examples, held in every batch
  every_lead: false     # train a single-lead model on all leads
  detector: null        # also score a beat classifier on the beats that these weights find
  protocol: standard    # what data.split=paper means: standard, random or training_set
  prefers:              # defaults for data= options
    split: patients

# A file in data/ names a database's class and its options.
data:
  split: ${model.prefers.split}   # patients, paper or kfold
  folds: 5              # kfold: how many folds the patients are dealt into
  fold: 0               # kfold: the one that tests, counted from 0

# Goes to lightning.Trainer; add others as +trainer.gradient_clip_val=1. Callbacks, loggers and
# plugins given here by _target_ are added to the run's own.
trainer:
  max_epochs: ${model.epochs}
