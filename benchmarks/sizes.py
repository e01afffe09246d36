"""Whether a size has its power: on real tables, and on studies from generators that share nothing with `simulate`.

python benchmarks/sizes.py DATA [real] [designs] [--only WORD] [--runs N]
"""

import argparse
import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from measure import heading, row
from scipy.optimize import brentq
from scipy.special import expit

import mcid


def finds_an_effect(problem, plan, table):
    (planned,) = plan.tables
    try:
        found = mcid.estimate(problem, None, {tuple(planned["experiment"]): table}, plan=plan)
    except mcid.InputError:  # as for a study with no event at all
        return False
    low, high = (found.slopes or found.contrasts)[0]["interval"]
    return bool(low > 0 or high < 0)


def share(problem, plan, draw, runs):
    if plan.formulas[0]["method"] != "linear":
        runs //= 4  # each fits its models
    rng = np.random.default_rng(0)
    return (
        f"{np.mean([finds_an_effect(problem, plan, draw(plan.tables[0], rng)) for _ in range(runs)]):.1%} of {runs:,}"
    )


def arms_of(planned, rng):
    return rng.permutation(np.repeat([0, 1], planned["arms"]))


# Real tables


def without_effect(table, x, y, covariates):
    design = np.column_stack([np.ones(len(table)), table[x], pd.get_dummies(table[covariates], drop_first=True)])
    return table[y] - np.linalg.lstsq(design.astype(float), table[y], rcond=None)[0][1] * table[x]


def resampled(table, x, y, covariates, effect, is_trial):
    """Rows drawn with replacement, whose effect is taken out and a known one put in."""
    is_risk = table[y].nunique() == 2
    pool = table[table[x] == 0] if is_risk else table.assign(**{y: without_effect(table, x, y, covariates)})

    def draw(planned, rng):
        sample = pool.sample(planned["rows"], replace=True, random_state=rng).reset_index(drop=True)
        if is_trial:
            sample[x] = arms_of(planned, rng)
        if is_risk:
            moved = sample[x] * (rng.random(len(sample)) < effect / (1 - pool[y].mean()))
            return sample.assign(**{y: np.maximum(sample[y], moved)})
        return sample.assign(**{y: sample[y] + effect * sample[x]})

    return draw


def real_studies(data):
    nsw = pd.read_stata(data / "nsw_mixtape.dta")
    yield "NSW", nsw, "treat", "re78", "age educ black hisp marr nodegree re74 re75", 1794, True
    thornton = pd.read_stata(data / "thornton_hiv.dta")
    yield "Thornton", thornton, "any", "got", "age distvct", 0.1, True
    nhefs = pd.read_stata(data / "nhefs.dta", convert_categoricals=False)
    confounders = "sex race age education smokeintensity smokeyrs exercise active wt71"
    yield "NHEFS", nhefs.apply(pd.to_numeric, errors="coerce"), "qsmk", "wt82_71", confounders, 2, False
    sachs = pd.read_csv(data / "sachs.2005.continuous.txt", sep="\t")
    for x, y, causes in [
        ("raf", "mek", "pka pkc"),
        ("mek", "erk", "pka"),
        ("erk", "akt", "pka"),
        ("pka", "p38", "pkc"),
    ]:
        for scale, table in (("logarithms", np.log(sachs)), ("as recorded", sachs)):
            yield f"Sachs, {x} on {y}, {scale}", table, x, y, causes, 0.12 * table[y].std() / table[x].std(), False


def real(options):
    heading("Plans for 80% power, on resampled tables", "table", "rows by spreads", "power", "rows by pilot", "power")
    for name, table, x, y, covariates, effect, is_trial in real_studies(Path(options.data)):
        if options.only not in name:
            continue
        table = table[[x, y, *covariates.split()]].dropna().astype(float)
        text = f"{x} -> {y}  {{{covariates}}} -> {y}  " + (f"{x} <-> {y}" if is_trial else f"{{{covariates}}} -> {x}")
        shares = {x: table[x].mean(), y: table[y][table[x] == 0].mean()}
        binary = {each: shares[each] for each in (x, y) if table[each].nunique() == 2}
        spreads = {each: table[each].std() for each in (x, y) if each not in binary}
        bare, cells = mcid.load(text, treatment=x, outcome=y), []
        draw = resampled(table, x, y, covariates.split(), effect, is_trial)
        pilot = {"pilot": table, "pilot_experiment": [x] if is_trial else []}
        for problem, more in ((mcid.load(bare, binary=binary, spreads=spreads), {}), (bare, pilot)):
            plan = mcid.size(problem, power=0.8, detect=effect, **more).plans[0]
            cells += [plan.tables[0]["rows"], share(problem, plan, draw, options.runs)]
        row(name, *cells)


# Studies of each kind

KINDS = ("unequal arms", "risk", "rare risk", "cohort", "clusters", "drop-out", "covariate")
EXCLUSIVE = [{"risk", "rare risk"}, {"unequal arms", "cohort"}]
GRID = np.linspace(-7, 7, 281)
DENSITY = np.exp(-(GRID**2) / 2) / np.exp(-(GRID**2) / 2).sum()


def centre_for(risk, spread):
    """Of normal log-odds with this spread."""
    return brentq(lambda centre: expit(centre + spread * GRID) @ DENSITY - risk, -30, 30)


class Design:
    """Logistic links and normal cluster effects. `size` is told only the shares and correlations that they give."""

    def __init__(self, kinds):
        self.kinds, self.is_cohort = kinds, "cohort" in kinds
        self.risk = 0.25 if "risk" in kinds else 0.02 if "rare risk" in kinds else None
        self.effect = {None: 0.35, 0.25: 0.12, 0.02: 0.03}[self.risk]
        self.dropout, self.size = 0.2 if "drop-out" in kinds else 0, 12 if "clusters" in kinds else 1
        # The spreads of the outcome's parts, on the log-odds for a risk.
        self.by_covariate, self.by_cluster = 0.7 * ("covariate" in kinds), 0.4 * ("clusters" in kinds)
        self.by_confounder, self.on_treatment = 0.3 * self.is_cohort, 0.9
        self.spread = math.hypot(self.by_covariate, self.by_cluster, self.by_confounder)

    def _stated(self):
        """The outcome's spread, its correlations with the covariate and the confounder, and its ICC."""
        if self.risk is None:
            total = math.hypot(1, self.spread)
            return total, self.by_covariate / total, self.by_confounder / total, (self.by_cluster / total) ** 2
        total, centre = math.sqrt(self.risk * (1 - self.risk)), centre_for(self.risk, self.spread)
        chances = expit(centre + self.spread * GRID)
        slope = (chances * (1 - chances)) @ DENSITY / total
        within = math.hypot(self.by_covariate, self.by_confounder)
        means = expit(centre + self.by_cluster * GRID[:, None] + within * GRID) @ DENSITY
        return (
            total,
            slope * self.by_covariate,
            slope * self.by_confounder,
            (means - self.risk) ** 2 @ DENSITY / total**2,
        )

    def sized(self):
        spread, covariate, confounder, icc = self._stated()
        chances = expit(centre_for(0.4, self.on_treatment) + self.on_treatment * GRID)
        edges = {"B -> Y": covariate} if self.by_covariate else {}
        if self.is_cohort:
            edges |= {"C -> X": (chances * GRID) @ DENSITY / math.sqrt(0.4 * 0.6), "C -> Y": confounder}
        problem = mcid.load(
            "  ".join(["X -> Y", *edges, *([] if self.is_cohort else ["X <-> Y"])]),
            treatment="X",
            outcome="Y",
            coefficients=edges,
            binary={"X": 0.4} | ({"Y": self.risk} if self.risk else {}),
            spreads={} if self.risk else {"Y": spread},
        )
        more = {"cluster_size": self.size, "icc": icc} if self.size > 1 else {}
        more |= {"allocation": 0.7} if "unequal arms" in self.kinds else {}
        return problem, mcid.size(problem, power=0.8, detect=self.effect, dropout=self.dropout, **more).plans[0]

    def drawing(self, effect):
        def draw(planned, rng):
            rows = planned["rows"]
            clusters, covariate = np.arange(rows) // self.size, rng.normal(size=rows)
            confounder, own = rng.normal(size=(2, rows // self.size))
            if self.is_cohort:
                x = rng.random(len(own)) < expit(centre_for(0.4, self.on_treatment) + self.on_treatment * confounder)
            else:
                x = rng.permutation(np.repeat([0, 1], np.array(planned["arms"]) // self.size))
            x, confounder = x[clusters].astype(int), confounder[clusters]
            y = self.by_covariate * covariate + self.by_confounder * confounder + self.by_cluster * own[clusters]
            if self.risk:
                centres = np.array([centre_for(self.risk + step, self.spread) for step in (0, effect)])
                y = (rng.random(rows) < expit(centres[x] + y)).astype(float)
            else:
                y += effect * x + rng.normal(size=rows)
            y[rng.random(rows) < self.dropout] = np.nan
            return pd.DataFrame({"X": x, "Y": y, "B": covariate, "C": confounder, "cluster": clusters})

        return draw


def designs(options):
    heading("Plans for 80% power, each kind alone and in pairs", "study", "rows", "power", "false positives")
    for kinds in [(), *combinations(KINDS, 1), *combinations(KINDS, 2)]:
        name = " and ".join(kinds) or "two equal arms"
        if set(kinds) not in EXCLUSIVE and options.only in name:
            design = Design(kinds)
            problem, plan = design.sized()
            rates = [share(problem, plan, design.drawing(effect), options.runs) for effect in (design.effect, 0)]
            row(name, plan.tables[0]["rows"], *rates)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (real, designs)}
    parser = argparse.ArgumentParser()
    parser.add_argument("data")
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--only", default="")
    parser.add_argument("--runs", type=int, default=2000)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments)
