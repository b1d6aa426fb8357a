# @package _global_
# beat_net as it is bundled.
defaults:
  - override /model: beat_net
  - override /data: respliced

data:
  pieces: 10000

model:
  epochs: 1
  steps: 4000
  # Of every batch, by database and by what is rarest in the piece. In "mixed" no rhythm is sure.
  shares:
    {respliced_sinus: 5, respliced_ectopic: 7, respliced_af: 5, respliced_ventricular: 4,
     respliced_other: 4, respliced_paced: 0.5, respliced_mixed: 0.3,
     mitbih_sinus: 2.5, mitbih_ectopic: 6, mitbih_af: 1.2, mitbih_ventricular: 1, mitbih_paced: 0.8,
     mitbih_other: 0.4, mitbih_mixed: 0.05,
     svdb_sinus: 1.5, svdb_ectopic: 11, svdb_mixed: 0.1,
     vfdb_ventricular: 2.5, vfdb_sinus: 1.5, vfdb_af: 0.3, vfdb_paced: 0.2, vfdb_other: 0.2,
     vfdb_mixed: 0.3, vfdb_false_alarm: 0.05,
     challenge2017_sinus: 6, challenge2017_af: 4, challenge2017_noise: 2.2,
     challenge2017_mixed: 6, challenge2017_ectopic: 0.7,
     challenge2015_true_alarm: 1.5, challenge2015_false_alarm: 3, challenge2015_mixed: 2,
     ptbxl_sinus: 8, ptbxl_ectopic: 1.5, ptbxl_af: 3.5, ptbxl_flutter: 1, ptbxl_paced: 2,
     ptbxl_other: 0.4, ptbxl_mixed: 0.2}
