# QT Database, for models of waves. A record's number decides its part.
_target_: ecgzoo.databases.qtdb.Qtdb
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
split: ${model.prefers.split}
