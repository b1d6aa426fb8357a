# TensorBoard's event files, in the run's logs/tensorboard, beside the CSV logs.
name: tensorboard
_target_: lightning.pytorch.loggers.TensorBoardLogger
version: ""
default_hp_metric: false
