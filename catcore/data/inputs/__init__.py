"""Readers for the files that users bring. Each takes a `Source`, and knows nothing of the other inputs.

`text` and `binary` turn files into cells, which `table` offers in one form. On it stand the readers of a
`matrix`, of `probes`, `genes`, `segments`, `phenotypes` and short `lists`. `identifiers`, `column_names` and
`coordinates` know how things are spelt, and `download` and `hub` fetch files.
"""
