// The controls that edit the work. Each `change` is as for `edit`, with the value after the instance and the work.

import { html } from "./dom.js";
import { asNumber } from "./numbers.js";
import { edit } from "./state.js";

export function textField(label, value, commit, more = {}) {
  const onchange = ({ target }) => {
    target.defaultValue = target.value;
    commit(target.value.trim());
    target.dispatchEvent(new Event("committed", { bubbles: true }));
  };
  return html("input", { "aria-label": label, value: value ?? "", size: 6, "data-field": true, onchange, ...more });
}

export function numberField(label, value, change, more = {}) {
  return textField(label, value, (typed) => edit((instance, work) => change(instance, work, asNumber(typed))), more);
}

export function tick(label, checked, change, more = {}) {
  const onchange = ({ target }) => edit((instance, work) => change(instance, work, target.checked));
  return html("input", { type: "checkbox", "aria-label": label, checked, onchange, ...more });
}

// The options are pairs of a value and its words.
export function menu(label, options, chosen, change, more = {}) {
  const onchange = change && (({ target }) => edit((instance, work) => change(instance, work, target.value)));
  const option = ([value, words]) => html("option", { value, selected: value === chosen }, words);
  return html("select", { "aria-label": label, onchange, ...more }, options.map(option));
}

// Another row takes the place of one that is deleted, so its button answers no second click or key.
export function removal(text, label, remove) {
  const onclick = ({ target, detail }) => {
    if (detail > 1) return;
    target.blur();
    remove();
  };
  return html("button", { type: "button", "aria-label": label, title: label, onclick }, text);
}

export const labelled = (control, words = control.ariaLabel) => html("label", {}, html("span", {}, words), control);

export function isHalfTyped() {
  const field = document.activeElement;
  return field.matches("[data-field]") && field.value !== field.defaultValue;
}
