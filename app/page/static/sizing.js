// The form for the size. What is rarely needed is folded away, but never while it holds a value unannounced.

import { byId, html, redraw } from "./dom.js";
import { labelled, menu, numberField, tick } from "./fields.js";
import { optionField } from "./forms.js";
import { names, roleOf, setOption, setValue, valueOf } from "./instance.js";
import { edit, state } from "./state.js";
import { isSameExperiment, outcomes, rowsIn } from "./target.js";

const TARGETS = {
  error: { words: "Standard error", usual: "0.05" },
  power: { words: "Power", usual: "0.8" },
  spend: { words: "Money to spend", usual: "10000" },
  rows: { words: "Number of participants", usual: "500" },
};
const FOLDED = ["alpha", "allocation", "cluster_size", "icc", "cluster_cost", "cluster_cv", "instruments"];

function setting(key, label, placeholder, more = {}) {
  const change = (_, work, value) => {
    setOption(work.target, key, value);
    fillInTarget(work);
  };
  return labelled(numberField(label, state.target[key], change, { id: `target-${key}`, placeholder, ...more }));
}

function fillInTarget({ target, isSized }) {
  if (isSized) target[target.kind] ??= TARGETS[target.kind].usual;
}

function aim() {
  const { kind } = state.target;
  const choose = (_, work, chosen) => {
    work.target.kind = chosen;
    fillInTarget(work);
  };
  const kinds = Object.entries(TARGETS).map(([key, { words }]) => [key, words]);
  return [
    labelled(menu("Target", kinds, kind, choose, { id: "target-kind" })),
    setting(kind, TARGETS[kind].words, TARGETS[kind].usual, { id: "target-value" }),
  ];
}

function effects() {
  const all = outcomes(state.instance);
  const title = "In the outcome's units. For a yes-or-no outcome it is a difference of risks, with its sign";
  if (all.length < 2) return [setting("detect", "Effect to detect", "", { title })];
  return all.map((name) => {
    const change = (_, work, value) => setValue(work.target, "detect_each", name, value);
    return labelled(
      numberField(`Effect to detect in ${name}`, valueOf(state.target, "detect_each", name), change, { title }),
    );
  });
}

function earlierExperiment(experiment) {
  const change = (_, { target }, rows) => {
    const others = (target.existing_in ?? []).filter(([names]) => !isSameExperiment(names, experiment));
    target.existing_in = rows ? [...others, [experiment, rows]] : others;
  };
  const label = `Participants at hand from the experiment on ${experiment.join(" and ")}`;
  return labelled(numberField(label, rowsIn(state.target, experiment), change, { placeholder: 0 }));
}

function instruments() {
  const { instance, target } = state;
  const change = (key) => (_, work, value) => setOption(work.target, key, value);
  const candidates = names(instance).filter((name) => name === target.instrument || !roleOf(instance, name));
  const options = [["", "the only one"], ...candidates.map((name) => [name, name])];
  const disabled = !target.instruments;
  const title = "How far a yes-or-no instrument, such as an offer, raises the share who are treated";
  return [
    labelled(tick("Consider instruments", !disabled, change("instruments"))),
    setting("take_up", "Take-up", "a rise, as 0.5", { disabled, title }),
    labelled(menu("Of the instrument", options, target.instrument ?? "", change("instrument"), { disabled })),
  ];
}

export function showSizing() {
  const grid = (...children) => html("div", { class: "grid" }, ...children);
  const inUse = FOLDED.filter((key) => state.target[key]).length;
  redraw(byId("usual"), [
    ...aim(),
    ...effects(),
    labelled(optionField("participant_cost", "Cost of a participant", { id: "participant" })),
    setting("dropout", "Share who drop out", 0),
    setting("existing", "Participants at hand", 0, { title: "Observed already" }),
    ...(state.instance.available ?? []).map(earlierExperiment),
  ]);
  byId("further-title").textContent = `Arms, clusters and instruments${inUse ? ` (${inUse} in use)` : ""}`;
  redraw(byId("further"), [
    grid(
      setting("cluster_size", "People in a cluster", "no clusters"),
      setting("icc", "ICC", "", { title: "The correlation of the outcomes of two people in one cluster" }),
      setting("cluster_cv", "Variation in size", 0, { title: "The clusters' standard deviation over their mean" }),
      setting("cluster_cost", "Cost of a cluster", "", { title: "With no number of people, the cheapest is chosen" }),
      setting("allocation", "Share randomised to yes", 0.5),
      setting("alpha", "Significance level", 0.05),
    ),
    grid(instruments()),
  ]);
  byId("unsize").hidden = !state.isSized;
}

byId("target").addEventListener("submit", (event) => {
  event.preventDefault();
  edit((_, work) => {
    work.isSized = true;
    fillInTarget(work);
  });
});
byId("unsize").addEventListener("click", () => edit((_, work) => (work.isSized = false)));
