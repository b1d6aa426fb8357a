defaults:
  - _self_
  - folders
  - model: spp
  - data: synthetic
  - hardware: auto
  - logger: csv
  - experiment: null

seed: 0
resume: null            # a run folder to carry on
overwrite: false        # replace a run that is already in the run folder

# A file in model/ sets name, input and network, and changes what it needs of the rest.
model:
  name: ???
  plugin: null          # a module to import first, which registers a network or an input
  input: {}
  network: {}
  init: null            # weights to fine-tune: a name, a run folder or a URL
  epochs: 20
  batch_size: 64        # for each process
  optimizer: adamw      # adamw, adam, sgd or muon
  lr: 0.003
  weight_decay: 0.01
  momentum: 0.0         # sgd only
  schedule: one_cycle   # one_cycle, plateau or constant
  plateau_epochs: 5     # without gain, before the rate falls to a tenth
  patience: null        # epochs without gain before stopping
  loss_goal: 0.0        # stop once the training loss is below this
  loss: cross_entropy   # or squared_error, on sigmoid outputs
  class_weighting: 0.0  # 0 for none, 1 to even the classes out
  class_limits: {}      # most examples of a class in training, in validation, or before a random split
  monitor: accuracy     # the validation score that picks the epoch
  metric: ${.monitor}   # the test score that heads comparisons
  validate_every: 1     # epochs
  augment: null
  crop: null            # steps cut at random from each training example
  coverage: 1.0         # share of the training set in an epoch
  every_lead: false     # train a single-lead model on all leads
  detector: null        # also score a beat classifier on the beats that these weights find
  protocol: standard    # what data.split=paper means: standard, random or training_set
  prefers:              # defaults for data= options
    split: patients

# Goes to lightning.Trainer; add others as +trainer.gradient_clip_val=1.
trainer:
  max_epochs: ${model.epochs}
