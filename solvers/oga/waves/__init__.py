"""`oga-wave`: the greedy loop, Galerkin solver and safeguards of `oga`, on plane waves."""
