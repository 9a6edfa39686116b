"""Design studies: a grid of designs, its Pareto front, and the value of one input that just meets a target."""
