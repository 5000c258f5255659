"""What every layer needs: files replaced whole, locks, the ledger and numba's options."""
