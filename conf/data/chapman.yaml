# Twelve-lead ECGs from Shaoxing and Ningbo, labelled with PTB-XL's statements. Two thirds test.
_target_: ecgzoo.databases.chapman.Chapman
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
split: ${model.prefers.split}
