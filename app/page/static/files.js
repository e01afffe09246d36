// Opening and saving, and the text that stands beside the picture.

import { byId, html, note, problem } from "./dom.js";
import { ask, cancel } from "./server.js";
import { announce, remember, replace, state, store } from "./state.js";

const SAVED_AS = { json: "study.json", dagitty: "study.dagitty", svg: "study.svg", html: "protocol.html" };
const TYPING_PAUSE = 120; // milliseconds
let timer = null;
let isTyping = false; // one spell of typing is one step to undo
let retry = () => {};

const choices = () => ({ graph: byId("graph").value || undefined, encoding: byId("encoding").value || undefined });

export function showMessages(error, notes = state.notes) {
  byId("messages").replaceChildren(...error ? [problem(error)] : [], ...notes.map(note));
  const isAskedFor = /--graph|--encoding/.test(error ?? "") || Object.values(choices()).some(Boolean);
  byId("choices").hidden = !(byId("choices").open = isAskedFor);
}

export function download(name, content) {
  const link = html("a", { download: name, href: URL.createObjectURL(new Blob([content])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export async function save(kind) {
  showMessages(null, ["saving"]);
  const reply = await ask("save", { kind, instance: state.instance, target: state.target });
  if (reply) showMessages(reply.error, reply.notes);
  if (reply?.content) download(SAVED_AS[kind], reply.content);
}

export async function open(request) {
  retry = () => open(request);
  const reply = await ask("open", { ...request, ...choices() });
  if (reply?.error) showMessages(reply.error);
  else if (reply) replace(reply.instance, reply.notes);
}

export function openFile(file) {
  const reader = new FileReader();
  reader.onload = () => open({ name: file.name, content: reader.result.split(",")[1] ?? "" });
  reader.readAsDataURL(file);
}

async function readText() {
  retry = readText;
  const reply = await ask("read", { text: state.text, instance: state.instance, graph: choices().graph });
  if (reply?.error) {
    return showMessages(`${reply.error}. The picture and the plan are those of the last text that was read`);
  }
  if (!reply) return;
  Object.assign(state, { instance: reply.instance, notes: reply.notes, unread: false });
  announce();
}

export async function refreshText() {
  clearTimeout(timer);
  cancel("read", "text");
  showMessages();
  if (state.text !== null) {
    if (byId("text").value !== state.text) byId("text").value = state.text;
    return state.unread && readText();
  }
  isTyping = false;
  const reply = await ask("text", { instance: state.instance });
  if (reply?.text) byId("text").value = reply.text;
  else if (reply) showMessages(reply.error);
}

byId("text").addEventListener("input", ({ target }) => {
  if (!isTyping) remember();
  isTyping = true;
  cancel("read", "text");
  Object.assign(state, { text: target.value, unread: true });
  store();
  byId("undo").disabled = false;
  clearTimeout(timer);
  timer = setTimeout(readText, TYPING_PAUSE);
});
byId("text").addEventListener("blur", () => (isTyping = false));
byId("choices").addEventListener("change", () => retry());
