# Simulated patients. They prove the plumbing, not the quality of a model.
_target_: ecgzoo.databases.synthetic.Synthetic
# normal_abnormal, infarction, rhythms, superclass or superclass_all; models of beats ignore it
labels: ${oc.select:model.prefers.labels,rhythms}
patients: null  # 24 for models of beats, 240 for models of whole records
seconds: null  # 120 and 10
seed: 0  # picks the patients; apart from the run's seed
split: ${model.prefers.split}
