"""From a table to a sweep, in stages. Each uses only those above it.

cells      a line, split at its separator
labels     what a column's name says, by the words in `vocabulary`
headers    the names above a run of rows
blocks     runs of numeric rows, each with its header
notes      units and titles around a block, moved into its names
columns    labelled columns; formats that hold arrays join here
designs    in a study, the columns that hold design variables
axis       the column of frequencies
pairing    the two columns that make each complex value
values     complex numbers, each in its place in H
response   runs the stages from `designs` on
"""
