"""`oga-plus`: a greedy network, improved by pruning and by moving its neurons."""
