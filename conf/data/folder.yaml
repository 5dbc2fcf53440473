# Your own recordings, listed in a labels.csv with the columns file, label and, optionally, group.
source: folder
path: ???
labels: labels.csv
label_column: label
group_column: group
# Hints for the reader, for files that do not say.
fs: null
f0: null
nominal: null
channels: null
currents: null
encoding: null
