# @package _global_
# mark_net as it is bundled.
defaults:
  - override /model: mark_net
  - override /data: respliced

model:
  epochs: 2
  steps: 5500
  validate_every: 2
  # Of every batch, by database and by what is rarest in the piece. In "mixed" no rhythm is sure.
  shares:
    {respliced_sinus: 9, respliced_ectopic: 4, respliced_af: 6, respliced_ventricular: 5,
     respliced_other: 7, respliced_paced: 0.5, respliced_mixed: 5.5,
     mitbih_sinus: 3, mitbih_ectopic: 5.5, mitbih_af: 1.7, mitbih_ventricular: 1, mitbih_paced: 1,
     mitbih_other: 0.3, mitbih_mixed: 0.1,
     svdb_sinus: 2.5, svdb_ectopic: 4, svdb_mixed: 1.2,
     vfdb_ventricular: 4, vfdb_sinus: 2, vfdb_af: 0.4, vfdb_paced: 0.3, vfdb_other: 0.3,
     vfdb_mixed: 0.4,
     challenge2017_sinus: 4.5, challenge2017_af: 4.5, challenge2017_noise: 2.5,
     challenge2017_mixed: 5, challenge2017_ectopic: 0.3,
     challenge2015_true_alarm: 1.3, challenge2015_false_alarm: 2.8, challenge2015_mixed: 3.5,
     ptbxl_sinus: 5.5, ptbxl_ectopic: 1, ptbxl_af: 3.5, ptbxl_flutter: 0.9, ptbxl_paced: 1.6,
     ptbxl_other: 0.4, ptbxl_mixed: 0.2}
