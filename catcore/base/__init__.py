"""What every layer needs, and that knows nothing of any of them.

Files replaced whole (`atomic`, `swap`), `locking`, the `ledger` of what was left out and why, pieces of
messages (`text`), positions in a `genome`, and numba's options (`compiled`).
"""
