"""From bytes to cells, with each choice made in one place.

`container` unpacks a file and `workbook` turns a sheet into text. `lines` settles the encoding, `cells`
the delimiter and `numbers` the decimal mark.
"""
