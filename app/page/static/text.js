// The text that stands beside the picture. Each follows the other.

import { account, carried } from "./carrying.js";
import { byId, html, problem, redraw } from "./dom.js";
import { names, unplaced, valueOf } from "./instance.js";
import { say } from "./messages.js";
import { ask, cancel } from "./server.js";
import { remember, state, update } from "./state.js";

const TYPING_PAUSE = 120; // milliseconds
const MOST_NAMED = 6;
const box = byId("text");
const PLACEHOLDER = box.placeholder;
let timer = null;
let isTyping = false; // one spell of typing is one step to undo
let replaced = null; // by the input that is under way: "all" the text, an "empty" one, or null for a part
let handled = null; // the instance that was last asked for as text, or the text that was last sent to be read
let reading = Promise.resolve();

function begun(isPaste) {
  const { instance, target, costsAside } = state;
  return { before: { instance, target, costsAside }, isPaste, choices: {}, fresh: null, graph: "", graphs: [] };
}

// A variable that the user moved stays there, unless the text now says something else of its place.
function positions(fresh, earlier) {
  const isAsBefore = ([name, place]) => earlier && `${valueOf(earlier, "positions", name)}` === `${place}`;
  const now = (entry) => (isAsBefore(entry) && valueOf(state.instance, "positions", entry[0])) || entry[1];
  return Object.fromEntries(Object.entries(fresh.positions ?? {}).map((entry) => [entry[0], now(entry)]));
}

async function read() {
  const { before, graph, count } = state.typing ??= begun(true);
  const places = { ...before.instance.positions, ...state.instance.positions };
  const reply = await ask("read", { text: state.text, instance: { positions: places }, graph });
  if (!reply || reply.isUnanswered) return;
  // Graphs go by their numbers, which mean others once there are more or fewer.
  if (graph && reply.count && reply.count !== count) state.typing = { ...state.typing, graph: "", count: reply.count };
  if (graph && !state.typing.graph) return read();
  const typing = { ...state.typing, graphs: reply.graphs ?? [], count: reply.count ?? count };
  if (reply.error) {
    const shown = names(state.instance).length ? ". The picture is still that of the last text that was read" : "";
    say("text", problem(reply.error + shown));
    return update({ typing });
  }
  const work = carried({ ...typing, fresh: reply.instance });
  work.instance.positions = positions(reply.instance, typing.fresh);
  const adjusted = reply.adjusted.length
    ? reply.adjusted
    : state.adjusted.filter((name) => names(work.instance).includes(name));
  update({ ...work, adjusted, typing: { ...typing, fresh: reply.instance }, notes: reply.notes, unread: false });
}

function readNow() {
  clearTimeout(timer);
  timer = null;
  reading = read();
}

// Whether the instance is what the text says, once any reading is over.
export async function isTextRead() {
  if (timer) readNow();
  await reading;
  return !state.unread;
}

export function chooseGraph({ graph }) {
  remember();
  update({ typing: { ...state.typing, graph, fresh: null }, unread: true });
}

function keep(kind, isKept) {
  const typing = { ...state.typing, choices: { ...state.typing.choices, [kind]: isKept } };
  const work = carried(typing);
  remember();
  update({ ...work, instance: { ...work.instance, positions: state.instance.positions }, typing });
}

function named(title, words) {
  const all = words.filter(Boolean);
  const more = all.length > MOST_NAMED ? ` and ${all.length - MOST_NAMED} more` : "";
  return all.length ? `${title}: ${all.slice(0, MOST_NAMED).join(", ")}${more}` : title;
}

function choice({ kind, title, isKept, fitting }) {
  return html(
    "label",
    { class: isKept ? "kept" : "dropped" },
    html("input", { type: "checkbox", checked: isKept, onchange: ({ target }) => keep(kind, target.checked) }),
    html("span", {}, html("strong", {}, isKept ? "Kept. " : "Dropped. "), named(title, fitting)),
  );
}

function showAccount() {
  const entries = state.typing?.fresh && names(state.instance).length ? account(state.typing) : [];
  const open = entries.filter(({ fitting }) => fitting.length);
  const gone = entries.filter(({ gone }) => gone.length).map(({ title, gone }) => named(title, gone)).join(". ");
  byId("carried").inert = state.unread;
  redraw(byId("carried"), [
    gone && html("p", { class: "dropped" }, html("strong", {}, "Dropped, "), `with what is no longer drawn. ${gone}.`),
    open.length > 0 && html("p", {}, "The text lacks these. Tick what to keep:"),
    open.map(choice),
  ]);
}

// Until it is written anew the old text cannot be edited, since it would undo the change.
async function write() {
  box.readOnly = true;
  const reply = await ask("text", { instance: state.instance });
  if (!reply) return;
  box.value = reply.text ?? "";
  // Without the server nothing could be read, and a line typed into the empty box would later replace the diagram.
  box.readOnly = Boolean(reply.isUnanswered);
  const hope = reply.isUnanswered ? "" : " You can still paste.";
  box.placeholder = reply.error ? `The diagram cannot be shown as text: ${reply.error}.${hope}` : PLACEHOLDER;
}

export function refreshText(isForced = false) {
  showAccount();
  const wanted = JSON.stringify(
    state.text === null ? unplaced(state.instance) : [state.text, state.unread, state.typing?.graph ?? ""],
  );
  if (wanted === handled && !isForced) return;
  handled = wanted;
  clearTimeout(timer);
  timer = null;
  cancel("read", "text");
  if (!state.unread) say("text");
  if (state.text === null) {
    isTyping = false;
    return write();
  }
  box.readOnly = false;
  if (box.value !== state.text) box.value = state.text;
  if (state.unread) timer = setTimeout(readNow, isTyping ? TYPING_PAUSE : 0);
}

box.addEventListener("beforeinput", () => {
  const isMostSelected = 2 * (box.selectionEnd - box.selectionStart) > box.value.length;
  replaced = !box.value.trim() ? "empty" : isMostSelected ? "all" : null;
});
box.addEventListener("input", () => {
  if (!isTyping || replaced === "all") remember();
  isTyping = true;
  let typing = state.typing ?? begun(state.text !== null);
  if (replaced) typing = { ...begun(true), ...replaced === "empty" && { before: typing.before } };
  replaced = null;
  update({ text: box.value, unread: true, typing });
});
box.addEventListener("blur", () => (isTyping = false));
