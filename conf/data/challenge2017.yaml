# Handheld lead I recordings. Numbers that end in 1 or 2 test, and in 3 validate.
_target_: ecgzoo.databases.challenge2017.Challenge2017
root: null
split: ${model.prefers.split}
