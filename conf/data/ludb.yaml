# Lobachevsky University Database: every fifth record tests, one in ten validates.
_target_: ecgzoo.databases.ludb.Ludb
root: null  # a local copy; null looks under ECGZOO_DATA, then downloads
lead: II
split: ${model.prefers.split}
