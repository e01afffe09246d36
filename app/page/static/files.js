// Opening and saving.

import { showChoices } from "./choices.js";
import { html, note, problem } from "./dom.js";
import { valueOf } from "./instance.js";
import { say } from "./messages.js";
import { ask } from "./server.js";
import { replace, state } from "./state.js";
import { sizingArguments } from "./target.js";
import { isTextRead } from "./text.js";
import { fit } from "./zoom.js";

const SAVED_AS = { json: "study.json", dagitty: "study.dagitty", html: "protocol.html" };

export function download(name, content) {
  const link = html("a", { download: name, href: URL.createObjectURL(new Blob([content])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function notesOnCostsAside() {
  const names = Object.keys(state.costsAside).filter((name) => valueOf(state.instance, "costs", name) === "inf");
  return names.length
    ? [`a file holds no cost for what is forbidden, so only the page has that of ${names.join(", ")}`]
    : [];
}

export async function save(kind) {
  if (!await isTextRead()) {
    return say("action", problem("nothing was saved, since the text has not been read. Mend it, or press Undo"));
  }
  const [{ instance }, name] = [state, SAVED_AS[kind] ?? `study.${kind}`];
  const notes = ["json", "dagitty"].includes(kind) ? notesOnCostsAside() : [];
  if (kind === "json" && state.isSized) {
    notes.push("an instance holds no target or settings of the size. The sized plan and the protocol record them");
  }
  say("action", html("p", { class: "note" }, "Saving…"));
  const reply = await ask("save", { kind, instance, target: sizingArguments(state) }, name);
  if (!reply) return;
  if (reply.error && kind !== "json") return say("action", problem(`nothing was saved: ${reply.error}`));
  if (reply.error) {
    // The instance is the user's work, so it is saved whatever the server does.
    download(name, JSON.stringify({ format: 1, ...instance }, null, 1));
    if (!reply.isUnanswered) {
      notes.push(`it is saved as typed, and mcid will read it once this is mended: ${reply.error}`);
    }
  } else download(name, Uint8Array.from(atob(reply.content), (letter) => letter.charCodeAt(0)));
  say("action", [...notes, ...reply.notes ?? []].map((words) => note(words)));
}

export async function open(request) {
  const reply = await ask("open", request);
  if (!reply) return;
  if (reply.error) say("action", problem(reply.error));
  else {
    replace(reply);
    fit();
  }
  const needsEncoding = Boolean(request.encoding) || /Code page/.test([reply.error, reply.notes].join());
  showChoices({ ...request, graphs: reply.graphs, needsEncoding }, (choice) => open({ ...request, ...choice }));
}

export function openFile(file) {
  const reader = new FileReader();
  reader.onload = () => open({ name: file.name, content: reader.result.split(",")[1] ?? "" });
  reader.onerror = () => say("action", problem(`the file ${file.name} could not be read`));
  reader.readAsDataURL(file);
}
