"""The problem as a model: the design variables, `hedges`, `rounds`, the objective and the MDP."""
