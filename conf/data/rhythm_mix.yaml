# Five databases of rhythms. Each keeps its own training, validation and test records.
_target_: ecgzoo.databases.rhythm_mix.RhythmMix
mitbih: {_target_: ecgzoo.databases.mitbih.MitBih, root: null, paced: halves}
svdb: {_target_: ecgzoo.databases.svdb.Svdb, root: null}
vfdb: {_target_: ecgzoo.databases.vfdb.Vfdb, root: null}
challenge2017: {_target_: ecgzoo.databases.challenge2017.Challenge2017, root: null}
ptbxl: {_target_: ecgzoo.databases.ptbxl_rhythms.PtbXlRhythms, root: null}
split: ${model.prefers.split}
