"""What users call: the `catcore` command, `screen`, `analyse` and `Results`."""
