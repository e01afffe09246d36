// The tables and fields that edit the instance.

import { view } from "./canvas.js";
import { arrow, byId, html, problem, redraw } from "./dom.js";
import * as read from "./instance.js";
import { edit, state } from "./state.js";

const HINTS = {
  "move": "Select a variable to rename it or give it a role. Double-click to add one, and scroll to magnify.",
  "->": "Drag from a cause to its effect, or choose one and then the other.",
  "<->": "Drag between two variables that share a hidden cause, or choose one and then the other.",
};
const CAPS = { budget: "Budget for the plan", max_experiments: "Most experiments", max_size: "Most variables in one" };

function field(label, value, change, more = {}) {
  const onchange = ({ target }) => {
    target.defaultValue = target.value;
    edit((instance) => change(instance, target.value.trim()));
  };
  return html("input", { "aria-label": label, value: value ?? "", size: 6, onchange, ...more });
}

function menu(label, options, chosen, more = {}) {
  const option = (value) => html("option", { value, selected: value === chosen }, value || "no role");
  return html("select", { "aria-label": label, ...more }, options.map(option));
}

function button(text, label, change) {
  return html("button", { type: "button", "aria-label": label, onclick: () => edit(change) }, text);
}

export function isNewName(name) {
  const isNew = name !== "" && !read.names(state.instance).includes(name);
  const fault = name ? `there is already a variable called ${name}` : "a variable needs a name";
  if (!isNew) byId("messages").replaceChildren(problem(fault));
  return isNew;
}

function nameField(name, label) {
  const rename = (instance, to) => {
    if (to === name || !isNewName(to)) return;
    read.renameVariable(instance, name, to);
    if (view.variable === name) view.variable = to;
  };
  return field(label, name, rename, { size: 16 });
}

// A list of several effects is edited as text; here only latents can then be marked.
function roleMenu(name, label) {
  const role = read.roleOf(state.instance, name);
  const isListed = state.instance.effects?.length > 0;
  const onchange = ({ target }) => edit((instance) => read.setRole(instance, name, target.value));
  const options = isListed ? [...new Set(["", "latent", role])] : ["", ...read.ROLES];
  const disabled = isListed && !["", "latent"].includes(role);
  return menu(label, options, role, { onchange, disabled, title: disabled && "Change the effects in the text" });
}

function table(headings, rows) {
  const line = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  return html(
    "table",
    {},
    html("thead", {}, line("th", headings)),
    html("tbody", {}, rows.map((row) => line("td", row))),
  );
}

function variableRow(name) {
  const { instance } = state;
  const amount = (key, label, placeholder) =>
    field(`${label} of ${name}`, read.valueOf(instance, key, name), (i, value) => read.setValue(i, key, name, value), {
      placeholder,
    });
  const forbid = html("input", {
    type: "checkbox",
    "aria-label": `Forbid ${name}`,
    checked: read.valueOf(instance, "costs", name) === "inf",
    onchange: ({ target }) => edit((i) => read.setValue(i, "costs", name, target.checked ? "inf" : "")),
  });
  return [
    nameField(name, `Name of ${name}`),
    roleMenu(name, `Role of ${name}`),
    amount("costs", "Cost", instance.default_cost),
    forbid,
    amount(
      "measure_costs",
      "Price",
      instance.latent?.includes(name) ? "hidden" : instance.default_measure_cost ?? "free",
    ),
    amount("spreads", "Spread", 1),
    button("Delete", `Delete ${name}`, (i) => read.renameVariable(i, name)),
  ];
}

function edgeRow(edge) {
  const change = (instance, value) => read.setCoefficient(instance, edge, value);
  return [
    arrow(edge),
    field(`Coefficient of ${arrow(edge)}`, read.coefficient(state.instance, edge), change, { placeholder: "drawn" }),
    button("Delete", `Delete ${arrow(edge)}`, (instance) => read.removeEdge(instance, edge)),
  ];
}

export function setOption(instance, key, value) {
  instance[key] = value === "" ? undefined : value;
}

function limits() {
  const { instance } = state;
  const isCap = (rule, type) => rule.type === type && !rule.weights && rule.per !== "experiment";
  const rules = instance.constraints ?? [];
  const shown = Object.keys(CAPS).map((type) => rules.findIndex((rule) => isCap(rule, type)));
  const labelled = (label, ...rest) => html("label", {}, `${label} `, field(label, ...rest));
  const option = (key, label) => labelled(label, instance[key], (i, value) => setOption(i, key, value));
  const cap = (type, k) =>
    labelled(CAPS[type], rules[shown[k]]?.limit, (i, limit) => {
      i.constraints = [...rules.filter((_, place) => place !== shown[k]), ...limit ? [{ type, limit }] : []];
    });
  const pair = ["First of a pair", "Second of a pair"].map((label) => menu(label, read.names(instance)));
  const forbidPair = (
    i,
  ) => (i.constraints = [...rules, {
    type: "forbidden_pair",
    variables: [...byId("limits").querySelectorAll("select")].map((each) => each.value),
  }]);
  const removable = (key, place, words) =>
    html("p", {}, `${words} `, button("Remove", `Remove ${words}`, (i) => i[key].splice(place, 1)));
  const inWords = (rule) => (rule.variables ? `Not both ${rule.variables.join(" and ")}` : JSON.stringify(rule));
  const line = (...children) => html("form", { onsubmit: (event) => event.preventDefault() }, ...children);
  return [
    line(Object.keys(CAPS).map(cap)),
    line(
      option("default_cost", "Any other intervention"),
      option("default_measure_cost", "Any other price"),
      option("experiment_cost", "Set-up of an experiment"),
    ),
    line("Not in one experiment:", pair, button("Forbid the pair", "Forbid the pair", forbidPair)),
    rules.map((rule, place) => !shown.includes(place) && removable("constraints", place, inWords(rule))),
    (instance.available ?? []).map((each, place) => removable("available", place, `Already run: ${each.join(", ")}`)),
  ];
}

export function showSelection() {
  const { variable, edge, tool } = view;
  let children = [HINTS[tool]];
  if (tool === "move" && variable !== null) {
    const remove = button("Delete", "Delete the variable", (instance) => read.renameVariable(instance, variable));
    children = [nameField(variable, "Name"), roleMenu(variable, "Role"), remove];
  } else if (edge) {
    children = [arrow(edge), button("Delete", "Delete the edge", (instance) => read.removeEdge(instance, edge))];
  }
  redraw(byId("selection"), children);
}

export function showForms() {
  const { instance } = state;
  const headings = ["Variable", "Role", "To intervene", "Forbidden", "To record", "Spread", ""];
  redraw(byId("variables"), [table(headings, read.names(instance).map(variableRow))]);
  redraw(byId("coefficients"), [table(["Edge", "Standardised coefficient", ""], read.edges(instance).map(edgeRow))]);
  redraw(byId("limits"), limits());
  if (document.activeElement !== byId("participant")) byId("participant").value = instance.participant_cost ?? "";
  showSelection();
}
