"""Who wins: rows pooled into curves, and curves set against each other."""
