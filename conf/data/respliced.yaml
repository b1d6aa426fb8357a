# What mark_net and beat_net learn from: six databases of rhythms, and pieces made of their waves.
_target_: ecgzoo.databases.respliced.Respliced
mitbih: {_target_: ecgzoo.databases.mitbih.MitBih, root: null, paced: halves}
svdb: {_target_: ecgzoo.databases.svdb.Svdb, root: null}
vfdb: {_target_: ecgzoo.databases.vfdb.Vfdb, root: null}
challenge2017: {_target_: ecgzoo.databases.challenge2017.Challenge2017, root: null}
challenge2015: {_target_: ecgzoo.databases.challenge2015.Challenge2015, root: null, seconds: 300}
ptbxl: {_target_: ecgzoo.databases.ptbxl_rhythms.PtbXlStrips, root: null, plain_share: 0.3}
pieces: 14000
split_by: ${.split}
split: ${model.prefers.split}
