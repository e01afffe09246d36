// The work: an instance as in its JSON file, the text beside it, and their history. It outlives a reload.

const STORED = "mcid";
const MOST_UNDOS = 100;

export const state = {
  instance: {},
  text: null, // as the user typed it; null while the text follows the picture
  unread: false, // whether that text has yet to be understood
  notes: [],
  target: null,
  file: null, // what the server was started with, when this was stored
  past: [],
  future: [],
  ...JSON.parse(localStorage.getItem(STORED) ?? "{}"),
};

const listeners = [];
export const onChange = (listener) => listeners.push(listener);

export function store() {
  for (const kept of [MOST_UNDOS, 1]) {
    try {
      return localStorage.setItem(STORED, JSON.stringify({ ...state, past: state.past.slice(-kept), future: [] }));
    } catch {
      // The browser's room is full, so less of the history is kept.
    }
  }
}

const present = ({ instance, text, unread, notes }) => ({ instance, text, unread, notes });

export function announce(onlyMoved = false) {
  store();
  for (const listener of listeners) listener(onlyMoved);
}

export function remember() {
  state.past = [...state.past.slice(1 - MOST_UNDOS), present(state)];
  state.future = [];
}

export function replace(instance, notes = []) {
  remember();
  Object.assign(state, { instance, notes, text: null, unread: false });
  announce();
}

export function edit(change, onlyMoved = false) {
  const instance = structuredClone(state.instance);
  change(instance);
  if (JSON.stringify(instance) === JSON.stringify(state.instance)) return;
  remember();
  state.instance = instance;
  if (!onlyMoved) Object.assign(state, { text: null, unread: false });
  announce(onlyMoved);
}

function step(from, to) {
  if (!from.length) return;
  to.push(present(state));
  Object.assign(state, from.pop());
  announce();
}

export const undo = () => step(state.past, state.future);
export const redo = () => step(state.future, state.past);
