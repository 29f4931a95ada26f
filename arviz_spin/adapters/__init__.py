"""Any input to labelled, pooled variables, and results back to labels."""
