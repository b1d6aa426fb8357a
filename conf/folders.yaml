# @package _global_
# Hydra writes nothing of its own, so that it cannot touch a finished run.
defaults:
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none
  - _self_

hydra:
  output_subdir: null
  callbacks:
    sweep: {_target_: ecgzoo.runs.sweeps.Sweep}
  run:
    dir: ${run_folder:runs/${now:%Y-%m-%d_%H-%M-%S}}
  sweep:
    dir: runs/${now:%Y-%m-%d_%H-%M-%S}_sweep
    subdir: ${hydra.job.num}
