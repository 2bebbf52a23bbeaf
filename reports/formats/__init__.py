"""A `Document` as HTML, as PDF, as table files and on the terminal."""
