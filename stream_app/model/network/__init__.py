"""The linear programme of a network, over arrays. Only this package knows the solver."""
