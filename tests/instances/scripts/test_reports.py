"""Code that a report does not run never changes its graph in silence."""

import json

import pytest
from support import edges

import mcid

MAKE = "g <- dagitty('dag { X -> Y  Z -> X  Z -> Y }')\nlatents(g) <- 'Z'"
ERASE = "latents(g) <- c()"
CONFOUNDED, OBSERVED = ["X>Y", "X~Y"], ["X>Y", "Z>X", "Z>Y"]


def block(header, code, marks="```"):
    return f"{marks}{header}\n{code}\n{marks}\n\n"


def load(write, text, name="a.Rmd", **options):
    return mcid.load(write(name, text), treatment="X", outcome="Y", **options)


RUN = [
    block("{r}", ERASE),
    block("{R name, eval = TRUE, fig.cap='eval=FALSE, file=a'}", ERASE),
    block("{r}", "#| eval: true\n#| code-fold: true\n" + ERASE),
    block("{r}", "knitr::opts_chunk$set(echo = FALSE, eval = T)  # eval = FALSE") + block("{r}", ERASE),
    block("{r}", "knitr::opts_chunk$set(eval = FALSE)") + block("{r, eval=TRUE}", ERASE),
    block("{r, eval=FALSE}", "knitr::opts_chunk$set(eval = FALSE)") + block("{r}", ERASE),
    "<!-- a remark -->\n" + block("{r}", ERASE),
    f"Now `r {ERASE}` it is recorded.\n",
]
SHOWN = [
    *(block(header, ERASE) for header in ("r", " R", "{.r}", "{{r}}", "{webr}")),
    block("", "library(dagitty)\n" + ERASE),
    block("{r}", ERASE, "~~~"),
]
DOUBTFUL = [
    *(block(f"{{r, {option}}}", ERASE) for option in ("eval=F", "eval=2", "eval=TRUE && no", "opts.label='off'")),
    block("{r}", "#| eval: !expr no\n" + ERASE),
    block("{r, engine='cat'}", ERASE),
    block("{r, code='1'}", ERASE),
    "<!--\n" + block("{r}", ERASE) + "-->\n",
    block("markdown", block("{r}", ERASE), "````"),
    "`r knitr::opts_chunk$set(eval = FALSE)`\n\n" + block("{r}", ERASE),
    *(
        block("{r}", setting) + block("{r}", ERASE)
        for setting in (
            "knitr::opts_chunk$set(\n  comment = '#>',\n  eval = no\n)",
            "knitr::opts_chunk$set(list('eval' = FALSE))",
            "knitr::opts_chunk$set(settings)",
            "do.call(knitr::opts_chunk$set, settings)",
            "knitr::opts_hooks$set(echo = function(o) { o$eval <- FALSE; o })",
            "knitr::knit_exit()",
        )
    ),
]


@pytest.mark.parametrize("text", RUN)
def test_what_is_run_counts(write, text):
    problem = load(write, block("{r}", MAKE) + text)
    assert (edges(problem), problem.notes) == (OBSERVED, ())


@pytest.mark.parametrize("text", SHOWN)
def test_what_is_only_shown_changes_nothing_and_is_noted(write, text):
    problem = load(write, block("{r}", MAKE) + text)
    assert edges(problem) == CONFOUNDED
    assert "line 7: this code is only shown" in problem.notes[0]


@pytest.mark.parametrize("text", DOUBTFUL)
def test_what_may_be_run_is_refused(write, text):
    with pytest.raises(mcid.InputError, match="may or may not be reached"):
        load(write, block("{r}", MAKE) + text)


@pytest.mark.parametrize(
    "front",
    [
        "execute:\n  echo: true\n  eval: false",
        "execute: false",
        "execute:\n  enabled: false",
        "knitr:\n  opts_chunk: {eval: no}",
        "format:\n  html:\n    eval: false",
    ],
)
def test_the_front_matter_switches_chunks_off(write, front):
    chunks = block("{r}", "#| eval: true\n" + MAKE) + block("{r}", ERASE)
    with pytest.raises(mcid.InputError, match="may or may not be reached"):
        load(write, f"---\n{front}\n---\n{chunks}", "a.qmd")
    harmless = "---\nexecute:\n  echo: false\nlightbox:\n  enabled: false\n# eval: false\n---\n"
    assert edges(load(write, harmless + chunks, "a.qmd")) == OBSERVED


@pytest.mark.parametrize(
    "text",
    [
        block("{r, child=c('a.Rmd', 'more.Rmd')}", ""),
        block("{r}", "#| file: more.R"),
        block("{r}", "#| child:\n#|   - more.Rmd"),
        block("{r, code=readLines('more.R')}", ""),
        block("{r, ref.label='more'}", ""),
        block("{r}", "<<more>>"),
        block("{mermaid}", "%%| file: more.mmd"),
        "{{< include more.qmd >}}\n",
    ],
)
def test_what_is_brought_in_is_named(write, text):
    problem = load(write, block("{r}", MAKE) + text)
    assert any("more" in note and "is not read" in note for note in problem.notes)
    with pytest.raises(mcid.InputError, match=r"no graph was found.*more"):
        load(write, block("{r}", "library(dagitty)") + text)


def test_a_graph_that_is_shown_as_well_as_run_is_one(write):
    assert edges(load(write, block("r", MAKE) + block("{r, echo=FALSE}", MAKE) + block("r", MAKE))) == CONFOUNDED


def test_plain_blocks_are_one_script_unless_that_loses_a_confounder(write):
    steps = "".join(block("r", line) for line in MAKE.split("\n"))
    problem = load(write, steps, "a.md")
    assert (edges(problem), "read in turn" in problem.notes[0]) == (CONFOUNDED, True)
    for text in (steps, block("r", MAKE)):
        with pytest.raises(mcid.InputError, match="may or may not be reached"):
            load(write, text + block("r", ERASE), "a.md")


def test_a_notebook_runs_its_code_cells_alone(write):
    def notebook(second):
        first = {"cell_type": "code", "source": "g = DAG([('X', 'Y'), ('Z', 'X'), ('Z', 'Y')], latents=['Z'])"}
        return load(write, json.dumps({"cells": [first, second]}), "a.ipynb")

    erase = "import pgmpy\ng.latents = []"
    assert edges(notebook({"cell_type": "code", "source": erase})) == OBSERVED
    assert edges(notebook({"cell_type": "markdown", "source": block("", erase)})) == CONFOUNDED
    for cell in ({"source": "#| eval: false\n" + erase}, {"source": erase, "metadata": {"tags": ["skip-execution"]}}):
        with pytest.raises(mcid.InputError, match="may or may not be reached"):
            notebook({"cell_type": "code"} | cell)


def test_a_switched_off_copy_of_what_is_run_is_harmless(write):
    off = [block("{r}", "#| eval: false\n" + code) for code in (MAKE, "g <- tidy_dagitty(g)")]
    assert edges(load(write, off[0] + block("{r}", MAKE) + off[0] + off[1])) == CONFOUNDED
    draft = "g <- dagify(Y ~ X + Z, X ~ Z, latent = 'Z')"
    assert edges(load(write, block("{r, eval=FALSE}", draft) + block("{r}", f"{draft}\nplot(g)"))) == CONFOUNDED
    with pytest.raises(mcid.InputError, match="holds 2 graphs"):
        load(write, block("{r}", draft) + block("{r, eval=FALSE}", "g <- dagify(Y ~ X + Z, X ~ Z)"))


def test_a_script_for_spin(write):
    with pytest.raises(mcid.InputError, match=r"line 4: .*may or may not be reached"):
        load(write, f"{MAKE}\n#+ other, eval=FALSE\n{ERASE}\n", "a.R")
    assert edges(load(write, f"{MAKE}\n#+ eval=FALSE\nplot(g)\n#' Then:\n{ERASE}\n", "a.R")) == OBSERVED


def test_a_notebooks_line_magics(write):
    sources = [f"%%R\n{MAKE}\n{ERASE}", "%R -i df latents(g) <- 'Z'", "%run -i hide.py"]
    cells = [{"cell_type": "code", "source": source} for source in sources]
    problem = load(write, json.dumps({"cells": cells}), "a.ipynb")
    assert (edges(problem), "cell 3, line 1: what '%run -i hide.py'" in problem.notes[0]) == (CONFOUNDED, True)
