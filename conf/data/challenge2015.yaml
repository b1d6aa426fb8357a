# Intensive-care alarms, true and false. Numbers that leave 1 or 2 when divided by 9 test.
_target_: ecgzoo.databases.challenge2015.Challenge2015
root: null
seconds: 16  # of ECG before the alarm, up to 300
split: ${model.prefers.split}
