"""The plots, their styles, and their rendering to files."""
