# @package hydra.help
template: |-
  Train a model, test it, and write a run folder.

    ecgzoo train model=spp data=mitbih model.epochs=5
    ecgzoo train -m model=spp,cnn_fixed data=mitbih 'seed=range(5)'   # a sweep

  Choose one from each group, as in model=spp:
    model=       the network, what it eats, and its training recipe
    data=        where the ECGs come from; synthetic needs no download, and folder is your own
    hardware=    the devices; auto takes a GPU if there is one
    logger=      where scores go, beside the CSV file that every run writes
    experiment=  a model with its data and settings, such as a paper's own recipe

  $APP_CONFIG_GROUPS
  Change any key, as in model.lr=0.001. The common ones are:
    model.epochs=, model.batch_size=, model.lr=
    model.monitor=      the validation score that picks the epoch
    model.patience=     stop after so many epochs without gain
    model.init=         fine-tune these weights, and their model: a name, a run folder or a URL
    model.freeze=       what is not trained: body, norm, or parts of the network
    data.root=          your copy of the database, or your own folder
    data.labels=        what to learn, such as superclass or age with data=ptbxl
    data.split=         patients, paper, or kfold with data.folds= and data.fold=
    seed=               of the weights, the batches and the split
    hydra.run.dir=      the run folder; by default a new one under runs/
    resume=             carry on the run in this folder
    plugin=             a module or .py file that registers your own network
    +trainer.NAME=      any argument of lightning.Trainer

  Callbacks, loggers, optimisers, schedules and losses can be any class, named by _target_:
    'model.optimizer={_target_: torch.optim.RMSprop, alpha: 0.9}'
    '+trainer.callbacks=[{_target_: lightning.pytorch.callbacks.LearningRateMonitor}]'

  Add --cfg job to see every setting of a run without starting it, or --hydra-help for Hydra's flags.
