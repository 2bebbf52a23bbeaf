"""What a report says. Each module turns curves into the blocks of a `Document`."""
