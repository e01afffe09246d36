// What the reader may have to ask: which of a script's graphs is meant, and a file's code page.

import { byId, html, redraw } from "./dom.js";

function typed(id, label, value, choose, more = {}) {
  const onchange = ({ target }) => choose(target.value.trim());
  return html("label", {}, `${label} `, html("input", { id, size: 8, value, onchange, ...more }));
}

// `choose` gets what changed. With nothing to ask, nothing is shown.
export function showChoices({ graphs = [], graph = "", needsEncoding = false, encoding = "" } = {}, choose) {
  const button = (value, words) =>
    html("button", { "aria-pressed": String(graph === value), onclick: () => choose({ graph: value }) }, words);
  redraw(byId("choices"), [
    graphs.map((words, k) => button(`${k + 1}`, `${k + 1}. ${words}`)),
    graphs.length > 0 && button("all", "All of them at once"),
    graphs.length > 2 && typed("graph", "Or some", graph, (graph) => choose({ graph }), { placeholder: "1, 3" }),
    needsEncoding &&
    typed("encoding", "Code page", encoding, (encoding) => choose({ encoding }), { placeholder: "cp1251" }),
  ]);
}
