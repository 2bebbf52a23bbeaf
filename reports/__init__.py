"""Saved results into tables, figures, HTML and PDF. Nothing here solves."""
