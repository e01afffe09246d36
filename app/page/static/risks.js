// The absent edges that a plan rests on, to point at and to click.

import { arrow, html, sentence } from "./dom.js";
import { addEdge } from "./instance.js";
import { showFeared } from "./picture.js";
import { command, section } from "./sections.js";
import { edit } from "./state.js";

const MOST_CLAUSES = 3;
const FEW_EDGES = 8;
const MOST_EDGES = 300;

function card(words, edges) {
  const buttons = edges.slice(0, MOST_EDGES).map((edge) =>
    html("button", {
      title: "Add this edge, and plan for it",
      onmouseenter: () => showFeared([edge]),
      onmouseleave: () => showFeared(edges),
      onfocus: () => showFeared([edge]),
      onblur: () => showFeared([]),
      onclick: () => edit((instance) => addEdge(instance, edge)),
    }, arrow(edge))
  );
  const count = `${edges.length} edges${edges.length > MOST_EDGES ? `, of which the first ${MOST_EDGES}` : ""}`;
  return html(
    "div",
    { class: "risk", onmouseenter: () => showFeared(edges), onmouseleave: () => showFeared([]) },
    html("p", {}, words),
    edges.length > FEW_EDGES ? html("details", {}, html("summary", {}, count), buttons) : buttons,
  );
}

function group({ repair, clauses, edges }) {
  const condition = clauses.slice(0, MOST_CLAUSES).join(", or ") +
    (clauses.length > MOST_CLAUSES ? ", or others below" : "");
  if (!repair) return card(`If ${condition}.`, edges);
  return card([html("strong", {}, `${sentence(repair).slice(0, -1)}, `), `if ${condition}.`], edges);
}

export function riskElements({ before, foremost, groups, after, command: words }) {
  return [
    before.map(section),
    foremost.length > 0 && card(html("strong", {}, "These matter most to the analysis:"), foremost),
    groups.flatMap((each, k) => [each.title !== groups[k - 1]?.title && html("h3", {}, each.title), group(each)]),
    after.map(section),
    command(words),
  ];
}
