# Your own recordings, in any format that ecgzoo.read takes. See docs/own-data.md.
_target_: ecgzoo.databases.folder.Folder
root: null  # the folder of recordings
table: null  # with the columns file, label or labels, patient, split; null is labels.csv in the root
fs: null  # Hz, for files that give no rate
units: null  # V, mV, uV or a gain such as 200/mV, for files that give no unit
leads: null  # such as [I,II]: selects by name, or names the columns of files that do not
annotator: atr  # the extension of the WFDB beat annotations beside each file
split: patients
