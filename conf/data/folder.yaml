# Your own recordings, in any format that ecgzoo.read takes. See docs/own-data.md.
_target_: ecgzoo.databases.folder.Folder
root: null  # the folder of recordings
table: null  # with the columns file, label or labels, patient, split; null is labels.csv or labels.xlsx in the root
fs: null  # Hz, for files that give no rate
units: null  # V, mV, uV or a gain such as 200/mV, for files that give no unit
leads: null  # such as [I,II]: selects by name, or names the columns of files that do not
annotator: atr  # the extension of the WFDB beat annotations beside each file
labels: null  # the heading of the column to learn, if it is not label or labels
task: null  # classification or regression; null goes by the cells of that column
files: null  # the heading of the column that names the recordings; null finds it
patients: null  # the heading of the column of patients, if it is not a usual one
skip_missing: false  # whether to leave out the rows whose file is not there
split: patients
