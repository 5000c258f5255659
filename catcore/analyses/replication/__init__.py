"""Tests the findings of another run in this cohort. Each test is directed by what that run found."""
