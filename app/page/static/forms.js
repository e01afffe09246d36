// The tables and fields that edit the instance.

import { arrow, byId, html, problem, redraw, sentence } from "./dom.js";
import { labelled, menu, numberField, removal, textField, tick } from "./fields.js";
import * as read from "./instance.js";
import { say } from "./messages.js";
import { view } from "./picture.js";
import { edit, rename, state } from "./state.js";

const HINTS = {
  "move": "Select a variable to rename it or give it a role. Double-click to add one, and scroll to magnify.",
  "->": "Drag from a cause to its effect, or choose one and then the other.",
  "<->": "Drag between two variables that share a hidden cause, or choose one and then the other.",
  "adjust": "Click a variable to put it in your set, or to take it out.",
};
const CAPS = { budget: "Budget for the plan", max_experiments: "Most experiments", max_size: "Most variables in one" };
const COLUMNS = [
  ["Variable"],
  ["Role"],
  ["Cost to randomise", "for each participant"],
  ["Forbidden", "to randomise"],
  ["Cost to measure", "for each participant"],
  ["Spread", "as an SD"],
  ["Share of yes", "if yes or no"],
  [""],
];

export function isNewName(name) {
  const isNew = name !== "" && !read.names(state.instance).includes(name);
  if (!isNew) say("action", problem(name ? `there is already a variable called ${name}` : "a variable needs a name"));
  return isNew;
}

function nameField(name, label) {
  const commit = (to) => {
    if (to === name || !isNewName(to)) return;
    if (view.variable === name) view.variable = to;
    rename(name, to);
  };
  return textField(label, name, commit, { size: 14 });
}

// A list of several effects is edited as text; here only latents can then be marked.
function roleMenu(name, label) {
  const role = read.roleOf(state.instance, name);
  const isListed = state.instance.effects?.length > 0;
  const roles = isListed ? [...new Set(["", "latent", role])] : ["", ...read.ROLES];
  const disabled = isListed && !["", "latent"].includes(role);
  const change = (instance, _, chosen) => read.setRole(instance, name, chosen);
  const more = { disabled, title: disabled && "Change the effects in the text" };
  return menu(label, roles.map((each) => [each, each || "no role"]), role, change, more);
}

function table(columns, rows) {
  const heading = ([words, small]) => html("th", {}, words, small && html("small", {}, small));
  const line = (cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell)));
  return html("table", {}, html("thead", {}, html("tr", {}, columns.map(heading))), html("tbody", {}, rows.map(line)));
}

function setForbidden(instance, work, name, isForbidden) {
  const [cost, aside] = [read.valueOf(instance, "costs", name), read.valueOf(work, "costsAside", name)];
  read.setValue(instance, "costs", name, isForbidden ? "inf" : aside ?? "");
  read.setValue(work, "costsAside", name, isForbidden ? cost ?? "" : "");
}

function costField(name) {
  const { instance } = state;
  const cost = read.valueOf(instance, "costs", name);
  const isAssumed = !state.isSized && Object.values(instance.costs ?? {}).every((each) => each === "inf");
  const otherwise = cost === "inf" || instance.latent?.includes(name) ? "inf" : instance.default_cost;
  const placeholder = otherwise === "inf" ? "not possible" : otherwise ?? (isAssumed ? "taken as 1" : "not given");
  const change = (instance, work, value) =>
    value === "inf" ? setForbidden(instance, work, name, true) : read.setValue(instance, "costs", name, value);
  const shown = cost === "inf" ? read.valueOf(state, "costsAside", name) : cost;
  return numberField(`Cost of ${name}`, shown, change, { placeholder, disabled: cost === "inf" });
}

function variableRow(name) {
  const { instance } = state;
  const amount = (key, label, placeholder) => {
    const change = (instance, _, value) => read.setValue(instance, key, name, value);
    return numberField(`${label} of ${name}`, read.valueOf(instance, key, name), change, { placeholder });
  };
  const role = read.roleOf(instance, name);
  const price = role === "latent" ? "inf" : role ? undefined : instance.default_measure_cost;
  const isForbidden = read.valueOf(instance, "costs", name) === "inf";
  return [
    nameField(name, `Name of ${name}`),
    roleMenu(name, `Role of ${name}`),
    costField(name),
    tick(`Forbid ${name}`, isForbidden, (instance, work, isTicked) => setForbidden(instance, work, name, isTicked)),
    amount("measure_costs", "Price", price === "inf" ? "not measured" : price ?? "free"),
    amount("spreads", "Spread", read.valueOf(instance, "binary", name) ? "" : 1),
    amount("binary", "Share of yes", ""),
    removal("✕", `Delete ${name}`, () => rename(name)),
  ];
}

function edgeRow(edge) {
  const change = (instance, _, value) => read.setCoefficient(instance, edge, value);
  const more = { placeholder: "not known", size: 10 };
  return [
    arrow(edge),
    numberField(`Coefficient of ${arrow(edge)}`, read.coefficient(state.instance, edge), change, more),
    removal("Delete", `Delete ${arrow(edge)}`, () => edit((instance) => read.removeEdge(instance, edge))),
  ];
}

export function optionField(key, label, more) {
  return numberField(label, state.instance[key], (instance, _, value) => read.setOption(instance, key, value), more);
}

function forbidPair() {
  const variables = [...byId("limits").querySelectorAll("select")].map((each) => each.value);
  if (variables[0] === variables[1]) return say("action", problem("a pair is two different variables"));
  edit((instance) => (instance.constraints ??= []).push({ type: "forbidden_pair", variables }));
}

function limits() {
  const { instance } = state;
  const isCap = (rule, type) => rule.type === type && !rule.weights && rule.per !== "experiment";
  const rules = instance.constraints ?? [];
  const shown = Object.keys(CAPS).map((type) => rules.findIndex((rule) => isCap(rule, type)));
  const cap = (type, k) =>
    labelled(numberField(CAPS[type], rules[shown[k]]?.limit, (instance, _, limit) => {
      instance.constraints = [...rules.filter((_, place) => place !== shown[k]), ...limit ? [{ type, limit }] : []];
    }));
  const names = read.names(instance).map((name) => [name, name]);
  const removable = (key, place, words) =>
    html("p", {}, `${words} `, removal("Remove", `Remove ${words}`, () => edit((i) => i[key].splice(place, 1))));
  const line = (title, ...children) => html("div", { class: "row" }, html("strong", {}, title), ...children);
  return [
    line(
      "For each participant",
      labelled(optionField("default_cost", "Any other intervention", { title: "inf stands for not possible" })),
      labelled(optionField("default_measure_cost", "Any other price"), "Any other measurement"),
    ),
    line("Paid once", labelled(optionField("experiment_cost", "Set-up of an experiment"))),
    line("Limits", Object.keys(CAPS).map(cap)),
    line(
      "Not in one experiment",
      ["First of a pair", "Second of a pair"].map((label) => menu(label, names)),
      html("button", { onclick: forbidPair }, "Forbid the pair"),
    ),
    rules.map((rule, place) =>
      !shown.includes(place) && removable("constraints", place, sentence(read.ruleInWords(rule)))
    ),
    (instance.available ?? []).map((each, place) => removable("available", place, `Already run: ${each.join(", ")}`)),
  ];
}

export function showSelection() {
  const { variable, edge, tool, paths } = view;
  let children = [HINTS[tool]];
  if (tool === "move" && variable !== null) {
    const remove = removal("Delete", "Delete the variable", () => rename(variable));
    children = [nameField(variable, "Name"), roleMenu(variable, "Role"), remove];
  } else if (edge) {
    const remove = removal("Delete", "Delete the edge", () => edit((instance) => read.removeEdge(instance, edge)));
    children = [arrow(edge), remove];
  } else if (tool === "adjust" && paths) {
    const verdict = html("span", { id: "verdict", role: "status" }, paths.verdict ?? sentence(paths.error));
    children = [html("span", {}, verdict, !state.adjusted.length && ` ${HINTS.adjust}`)];
  }
  redraw(byId("selection"), children);
}

export function showForms() {
  const { instance } = state;
  const edgeColumns = [["Edge"], ["Standardised coefficient", "for the size, if you know it"], [""]];
  redraw(byId("variables"), [table(COLUMNS, read.names(instance).map(variableRow))]);
  redraw(byId("coefficients"), [table(edgeColumns, read.edges(instance).map(edgeRow))]);
  redraw(byId("limits"), limits());
  showSelection();
}
