"""`oga-plus`: a greedy network, improved by pruning and by moving its neurons.

Each round of `solver` grows the network past its size, and drops the neurons that matter least.
`relocation` then moves those that are left towards the larger network.
"""
