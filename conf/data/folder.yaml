# Your own recordings, listed in a labels.csv with the columns file, label and, optionally, group.
source: folder
path: ???
labels: labels.csv
label_column: label
group_column: group
time_columns: null # true event times; by default times, start and end, or onset_s and clearing_s
# Hints for the reader, for files that do not say.
fs: null
f0: null
nominal: null
channels: null
currents: null
encoding: null
