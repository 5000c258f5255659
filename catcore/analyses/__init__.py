"""One folder for each question that a run answers."""
