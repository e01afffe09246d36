"""The search for the best studies: formulas for each question alone, and then the ways to answer all together."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice, product, starmap

from mcid.graphs.admg import ADMG
from mcid.graphs.clock import Clock
from mcid.graphs.errors import TooLargeError
from mcid.graphs.formulas.derivation import exact_adjustment
from mcid.graphs.formulas.expressions import Expression
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.problem import Choice
from mcid.planning.adjustments import Adjustments
from mcid.planning.allocation import Study, allocate, with_best_clusters
from mcid.planning.beside_solve import Solved
from mcid.planning.effort import SOLVER_TICKS, CountingClock, Effort
from mcid.planning.experiments import Experiments
from mcid.planning.formula_errors import recipe_of, records_of
from mcid.planning.goals import Goal
from mcid.planning.instruments import InstrumentPlans
from mcid.planning.other_formulas import OtherFormulas
from mcid.planning.power import with_exact_power
from mcid.planning.questions import Question, Recipe
from mcid.planning.row_costs import RowCosts
from mcid.solvers.alternatives import cheapest_designs
from mcid.solvers.driver import Driver

SMALL_DIAGRAM = 22  # variables, up to which experiments on two are always searched in full
STEPS = 4000  # for the adjustments with known coefficients; other formulas get half, and drawn coefficients more
DESIGNS = 5  # taken from the solver
STARTS_IMPROVED = 4
COMBINATIONS = 60
SEARCHING_SHARE = 0.6  # of a time limit


class RecipeBook:
    """The recipes found for one question, each with its score as a study by itself."""

    def __init__(self, question: Question, costs: RowCosts, goal: Goal, is_alone: bool) -> None:
        self.question, self.costs, self.goal, self.is_alone = question, costs, goal, is_alone
        self.adjustments = Adjustments(question, costs, goal, is_alone)
        self.found: dict[tuple[object, ...], tuple[float, Recipe]] = {}
        self.searched_up_to: float = math.inf  # the size of the experiments that were all tried

    def offer(self, recipe: Recipe) -> float:
        if (key := recipe.key()) not in self.found:
            study = allocate([recipe], self.costs, self.goal, whole=self.is_alone)
            self.found[key] = study.score if study else math.inf, recipe
        return self.found[key][0]

    def ranked(self) -> list[Recipe]:
        return [recipe for score, recipe in sorted(self.found.values(), key=lambda each: each[0]) if score < math.inf]

    def offer_formula(self, graph: ADMG, expression: Expression) -> float:
        question, premises = self.question, self.question.premises
        records = records_of(question.graph, graph, expression)
        # It could beat an adjustment on its own records only by what the linear model takes on trust.
        if not premises.is_textbook and any(starmap(self.adjustments.is_within, records.items())):
            return math.inf
        return self.offer(recipe_of(question, graph, expression))

    def offer_within(self, experiment: Vertices, recorded: Vertices) -> None:
        """The adjustment for all of these, if it is valid."""
        adjustments = self.adjustments
        covariates = recorded - adjustments.asked - experiment - self.question.effect.treatment
        can_assign = all(self.costs.problem.vertex_costs[v] != math.inf for v in experiment)
        is_valid = adjustments.is_possible and adjustments.query.is_valid(experiment, covariates)
        if can_assign and is_valid:
            self._offer_adjustment(experiment, covariates)

    def _offer_adjustment(self, experiment: Vertices, covariates: Vertices) -> float:
        """Its score, which is infinite if these leave a path open."""
        if not self.adjustments.can_close(experiment, covariates, []):
            return math.inf
        return self.offer(self.adjustments.recipe(experiment, covariates))

    def score_at(self, rank: int) -> float:
        scores = sorted(score for score, _ in self.found.values())
        return scores[rank - 1] if rank <= len(scores) else math.inf

    def adjust_in(self, experiment: Vertices, to_beat: float, effort: Effort) -> None:
        best = self.score_at(1)
        recipe = self.adjustments.best(experiment, to_beat, effort)
        if recipe and self.question.premises.pilot:
            self._prune(experiment, recipe.adjust_for or OBSERVATION)
        if recipe and self.offer(recipe) < best:
            covariates = recipe.adjust_for or OBSERVATION
            for fewer in (covariates - {v} for v in sorted(covariates - experiment)):  # these are often the next best
                self._offer_adjustment(experiment, fewer)

    def _prune(self, experiment: Vertices, covariates: Vertices) -> None:
        """The search takes a pilot's covariances at face value, and its robust errors may prefer fewer covariates."""
        if (least := self.adjustments.query.minimal_set(experiment)) is not None:
            self._offer_adjustment(experiment, least)
        best = self.offer(self.adjustments.recipe(experiment, covariates))
        for v in sorted(covariates):
            if (score := self._offer_adjustment(experiment, covariates - {v})) < best:
                best, covariates = score, covariates - {v}

    def adjust_in_others(self, tried: Sequence[Vertices], top: int, effort: Effort) -> None:
        if not (self.adjustments.is_possible and effort.clock.left()):
            return
        thorough = Effort(math.inf, effort.clock) if len(self.question.graph) <= SMALL_DIAGRAM else effort
        for experiment in Experiments(self.adjustments).smallest_first(lambda: self.score_at(1)):
            allowed = thorough if len(experiment) <= 2 else effort
            if allowed.is_spent:
                self.searched_up_to = len(experiment) - 1
                return
            if experiment not in tried:
                was_exhaustive = self.adjustments.is_exhaustive
                self.adjust_in(experiment, self.score_at(top if len(experiment) == 1 else 1), allowed)
                if allowed.is_spent:
                    self.searched_up_to, self.adjustments.is_exhaustive = len(experiment) - 1, was_exhaustive
                    return


class StudySearch:
    def __init__(self, questions: list[Question], costs: RowCosts, goal: Goal, top: int, clock: Clock) -> None:
        self.costs, self.goal, self.top = costs, goal, top
        self.clock, self.patience = clock.share(SEARCHING_SHARE), clock  # the rest is for putting recipes together
        self.books = [RecipeBook(question, costs, goal, len(questions) == 1) for question in questions]
        self.steps = STEPS * (1 if questions[0].model.draws == 1 else 2) / math.sqrt(len(questions))
        self.at_hand = list(dict.fromkeys([*costs.existing, OBSERVATION]))
        self.designs: list[Choice] = []
        self.is_infeasible = False  # proved so, whatever the number of rows
        self.instruments: InstrumentPlans | None = None
        self._studies: dict[tuple[Recipe, ...], Study | None] = {}

    def run(self, solved: Solved | None) -> None:
        if solved:  # first, so that it wins a tie
            for book, experiment in product(self.books, solved.experiments or [OBSERVATION]):
                book.offer_within(experiment, solved.records)
        self._ask_the_solver()
        problem = self.costs.problem
        if self.goal.instruments:
            self.instruments = InstrumentPlans(self.books[0].adjustments, problem, self.books[0].offer)
            self.instruments.run(Effort(self.steps, self.clock))
        is_small, beginnings = len(problem.graph) <= SMALL_DIAGRAM, {}
        for book in self.books:
            tried = [*self.at_hand, book.question.effect.treatment, problem.treated]
            tried = list(dict.fromkeys(tried + [e for design in self.designs for e in design.experiments]))
            for experiment in tried:
                if not self.clock.left() and book.ranked():
                    break
                effort = Effort(math.inf if is_small else self.steps / 2 / len(tried), self.clock)
                book.adjust_in(experiment, math.inf, effort)
            if self.clock.left() or not book.ranked():
                self._derive_others(book)
            beginnings[book] = tried
        steps = self.steps if is_small else self.steps / 2
        if is_small and self.clock.limited:
            steps = math.inf  # the user's time limit takes the place of ours
        for book, tried in beginnings.items():
            book.adjust_in_others(tried, self.top, Effort(steps, self.clock))

    def _ask_the_solver(self) -> None:
        """Our own tree, with its steps counted: `auto` may hand over to one that only the time of day can stop."""
        with suppress(TooLargeError):
            driver = self._driver()
            answer = driver.solve()
            if answer.status == "optimal" and not answer.stopped:
                self.designs = cheapest_designs(driver, answer.choice(), DESIGNS)
            elif answer.stopped == "time limit":  # what it holds now was finished against a real clock
                driver = self._driver()
                driver.any_design = True
                answer = driver.solve()
            if driver.stopped == "interrupted":
                raise KeyboardInterrupt
            if not (self.designs or answer.stopped or answer.cost is None):
                self.designs = [answer.choice()]
            self.is_infeasible = answer.status == "infeasible"

    def _driver(self) -> Driver:
        return Driver(self.costs.problem, "branch-and-cut", CountingClock(SOLVER_TICKS, self.clock.left() / 3))

    def _derive_others(self, book: RecipeBook) -> None:
        problem, question = self.costs.problem, book.question
        treatment, outcome, given = question.effect
        if not book.adjustments.is_possible:
            trial = exact_adjustment(treatment, outcome, treatment, OBSERVATION, given)
            book.offer(recipe_of(question, question.graph, trial))
        formulas = OtherFormulas(question, book.offer_formula, Effort(self.steps / 2, self.clock))
        free = frozenset(range(len(problem.graph))) - problem.links.keys()
        starts: dict[tuple[tuple[Vertices, ...], Vertices], float] = {}
        for experiments, bought in [*self.designs, Choice([], frozenset(problem.links))]:
            if starts and formulas.effort.is_spent:
                break
            for start in formulas.starts(list(dict.fromkeys([*self.at_hand, *experiments])), free | bought):
                starts[start] = formulas.score(*start)
        for start in sorted(starts, key=starts.__getitem__)[:STARTS_IMPROVED]:
            formulas.improve(*start)

    def _study(self, recipes: Iterable[Recipe]) -> Study | None:
        if (key := tuple(recipes)) not in self._studies:
            if not self.patience.left() and any(self._studies.values()):
                return None
            self._studies[key] = allocate(key, self.costs, self.goal)
        return self._studies[key]

    def _ranked(self) -> list[Study]:
        return sorted(filter(None, self._studies.values()), key=_rank)

    def _within(self, tables: Iterable[Vertices], ranked: list[list[Recipe]]) -> Study | None:
        """Each question by its best recipe in these tables."""
        allowed = set(tables)
        chosen = [next((recipe for recipe in each if recipe.records.keys() <= allowed), None) for each in ranked]
        return None if None in chosen else self._study(filter(None, chosen))

    def best(self) -> list[Study]:
        ranked = [book.ranked() for book in self.books]
        each = 3 * self.top if len(ranked) == 1 else 3
        for recipes in islice(product(*(recipes[:each] for recipes in ranked)), max(COMBINATIONS, each)):
            self._study(recipes)
        if len(ranked) > 1:
            experiments = dict.fromkeys(e for recipes in ranked for recipe in recipes for e in recipe.records)
            for design in [*([e] for e in experiments), *(design.experiments for design in self.designs)]:
                self._within(design, ranked)
                self._within([*self.at_hand, *design], ranked)
            for study in self._ranked()[:2]:
                self._share_records(study)
        distinct: dict[object, Study] = {}
        for study in self._ranked():
            if not any(_only_adds_to(study, better) for better in distinct.values()):
                distinct.setdefault((frozenset(study.records.items()), *study.recipes[0].tested.acting), study)
        return sorted(map(self._finished, islice(distinct.values(), self.top + 2)), key=_rank)[: self.top]

    def _finished(self, study: Study) -> Study:
        return with_exact_power(with_best_clusters(study, self.costs, self.goal), self.costs, self.goal)

    def _share_records(self, study: Study) -> None:
        """What a table records for one question is free for the others."""
        effort = Effort(self.steps / 4, self.clock)
        for k, book in [*enumerate(self.books)] * 2:
            before, after = study.recipes[:k], study.recipes[k + 1 :]
            for experiment in () if effort.is_spent else list(study.records):
                paid = OBSERVATION.union(*(recipe.records.get(experiment, ()) for recipe in (*before, *after)))
                recipe = book.adjustments.best(experiment, math.inf, effort, paid)
                if recipe and (other := self._study([*before, recipe, *after])) and other.score < study.score:
                    study = other

    def direct(self) -> Study | None:
        """With the covariates that pay: a trial for each question's own treatments, or one for them all."""
        own = [book.question.effect.treatment for book in self.books]
        studies = []
        for trials in dict.fromkeys([tuple(own), (self.costs.problem.treated,) * len(own)]):
            chosen = [
                next((recipe for recipe in book.ranked() if [*recipe.records] == [trial]), None)
                for book, trial in zip(self.books, trials, strict=True)
            ]
            studies.append(None if None in chosen else allocate([*filter(None, chosen)], self.costs, self.goal))
        study = min(filter(None, studies), key=_rank, default=None)
        return study and with_best_clusters(study, self.costs, self.goal)


def _rank(study: Study) -> tuple[float, ...]:
    """Of studies that are as good, the cheaper, and then the simpler."""
    return float(f"{study.score:.12g}"), float(study.cost), len(study.records), sum(map(len, study.records))


def _only_adds_to(study: Study, better: Study) -> bool:
    if study.recipes[0].tested.acting != better.recipes[0].tested.acting:  # an instrument assumes more
        return False
    return all(e in study.records and recorded <= study.records[e] for e, recorded in better.records.items())
