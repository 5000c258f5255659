"""The pair plot, and what all figures share."""
