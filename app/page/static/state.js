// The work and its history. Every change goes through here, is stored, and is announced.

import { AMOUNTS, DEFAULTS, renameVariable, setValue, unplaced, valueOf } from "./instance.js";
import { asNumber } from "./numbers.js";
import { restored, store } from "./storage.js";
import { aimOf, KINDS, renameInTarget } from "./target.js";

const MOST_UNDOS = 100;
const BLANK = {
  instance: {}, // as in its JSON file
  text: null, // as the user typed it; null while the text follows the picture
  unread: false, // whether that text has yet to be understood
  typing: null, // what that text took the place of, and what is kept of it
  notes: [],
  target: { kind: "error" },
  isSized: false,
  costsAside: {}, // of the forbidden variables, for when they are allowed again
  adjusted: [], // the user's own set
};

export const workOf = (record) => Object.fromEntries(Object.keys(BLANK).map((key) => [key, record[key] ?? BLANK[key]]));

// Earlier releases kept one target for the whole history, and numbers just as they were typed.
function upgraded(record) {
  const numbers = (object) => Object.fromEntries(Object.entries(object).map(([key, each]) => [key, asNumber(each)]));
  const target = { ...numbers(record.target ?? {}), kind: KINDS.find((key) => record.target?.[key]) ?? "error" };
  const upgrade = (work) => {
    const instance = { ...work.instance };
    for (const key of AMOUNTS) instance[key] &&= numbers(instance[key]);
    for (const key of DEFAULTS) instance[key] &&= asNumber(instance[key]);
    instance.coefficients &&= instance.coefficients.map((each) => each.with(3, asNumber(each[3])));
    return workOf({ ...work, instance, target, isSized: Boolean(record.target) });
  };
  return { ...upgrade(record), past: (record.past ?? []).map(upgrade) };
}

function initial() {
  const record = restored() ?? BLANK;
  const { past = [], future = [], run = null, ...work } = "isSized" in record ? record : upgraded(record);
  return { ...workOf(work), past, future, run, isKept: true };
}

// `run` is the start of the server whose file this work has seen.
export const state = initial();

const listeners = [];
export const onChange = (listener) => listeners.push(listener);

export function announce() {
  for (const listener of listeners) listener();
}

export function update(changes) {
  Object.assign(state, changes);
  state.isKept = store(state);
  announce();
}

export function remember() {
  state.past = [...state.past.slice(1 - MOST_UNDOS), workOf(state)];
  state.future = [];
}

// A take-up is of one variable. Once that is known it is named, or an edit could hand it to another.
export function keepInstrument(instrument) {
  if (state.typing) state.typing.before.target = { ...state.typing.before.target, instrument };
  update({ target: { ...state.target, instrument } });
}

// Another study, which shares only the aim of its size with this one.
export function replace({ instance, notes = [], adjusted = [] }) {
  const target = aimOf(state.target);
  const hadSettings = instance.nodes && Object.keys(target).length < Object.keys(state.target).length;
  const cleared = hadSettings
    ? ["the settings of the last study's size are cleared, but for its target. Give them, and press Size it"]
    : [];
  // Sized at once without them, a reopened study would come out smaller.
  resume({ instance, notes: [...notes, ...cleared], adjusted, target, isSized: state.isSized && !hadSettings });
}

export function resume(work) {
  remember();
  update(workOf(work));
}

// `change` gets a copy of the instance, and of the whole work.
export function edit(change) {
  const differ = (one, other) => JSON.stringify(one) !== JSON.stringify(other);
  const work = structuredClone(workOf(state));
  change(work.instance, work);
  if (!differ(work, workOf(state))) return;
  if (differ(unplaced(work.instance), unplaced(state.instance))) {
    const notes = state.unread ? ["the text that was not read is set aside, and Undo brings it back"] : [];
    Object.assign(work, { text: null, unread: false, typing: null, notes });
  } else if (work.typing && differ(work.target, state.target)) {
    // The next reading of the text must not bring back older settings.
    work.typing.before.target = work.target;
    Object.assign(work.typing.choices, { settings: true, atHand: true });
  }
  resume(work);
}

// With no new name, the variable goes.
export function rename(from, to) {
  edit((instance, work) => {
    renameVariable(instance, from, to);
    renameInTarget(work.target, from, to);
    work.adjusted = work.adjusted.map((name) => (name === from ? to : name)).filter(Boolean);
    if (to) setValue(work, "costsAside", to, valueOf(work, "costsAside", from) ?? "");
    setValue(work, "costsAside", from, "");
  });
}

function step(from, to) {
  if (!from.length) return;
  to.push(workOf(state));
  update(from.pop());
}

export const undo = () => step(state.past, state.future);
export const redo = () => step(state.future, state.past);
