"""What to compute: a command's arguments, checked and turned into a `Plan`."""
