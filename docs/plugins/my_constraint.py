"""A constraint, to copy: at most so many of some variables in each experiment.

mcid solve FILE --plugin my_constraint.py --constraint '{"type": "at_most_of", "limit": 1, "variables": ["A", "B"]}'
"""

import mcid


@mcid.register_constraint
class AtMostOf(mcid.Constraint):
    kind = "at_most_of"  # its `type` in an instance, whose other keys are the constructor's arguments
    monotone = True  # dropping a variable or an experiment never breaks it, which lets the model be smaller

    def __init__(self, limit, variables):
        if type(limit) is not int or limit < 0:
            raise mcid.InputError(f"limit must be a whole number, zero or more, not {limit!r}")
        self.limit, self.variables = limit, list(dict.fromkeys(variables))

    def names(self):
        """These are looked up in the diagram, so that a slip of the pen is refused."""
        return self.variables

    def encode(self, design):
        """For the solvers and the exported files."""
        for k in design.experiments:
            design.at_most([(1, design.intervenes(k, name)) for name in self.variables], self.limit)

    def check(self, experiments, problem):
        """For a finished design. Every answer is verified with this."""
        return all(len(experiment & set(self.variables)) <= self.limit for experiment in experiments)

    def to_dict(self):
        return {"type": self.kind, "limit": self.limit, "variables": self.variables}

    def __str__(self):
        return f"at most {self.limit} of {', '.join(map(str, self.variables))} in each experiment"
