// The plan, its risks and its size, asked for anew after each change.

import { draw, showFeared, view } from "./canvas.js";
import { arrow, byId, html, note, problem, sentence } from "./dom.js";
import { download } from "./files.js";
import { addEdge, names } from "./instance.js";
import { ask, cancel } from "./server.js";
import { edit, state } from "./state.js";

const MOST_CLAUSES = 3;
const FEW_EDGES = 8;
const MOST_EDGES = 300;

function show(id, ...children) {
  byId(id).replaceChildren(...children.flat().filter(Boolean));
  byId(id).classList.remove("stale");
}

function command(words) {
  return html("p", { class: "command" }, "With the instance saved, the same answer: ", html("code", {}, words));
}

// The server has escaped every name in it.
function section(markup, kind) {
  return html("div", { class: kind }, [...new DOMParser().parseFromString(markup, "text/html").body.childNodes]);
}

function riskElement({ repair, clauses, edges }) {
  const pointing = (own) => ({
    onmouseenter: () => showFeared(own),
    onfocus: () => showFeared(own),
    onblur: () => showFeared([]),
  });
  const buttons = edges.slice(0, MOST_EDGES).map((edge) =>
    html("button", {
      ...pointing([edge]),
      title: "Add this edge, and plan for it",
      onmouseleave: () => showFeared(edges),
      onclick: () => edit((instance) => addEdge(instance, edge)),
    }, arrow(edge))
  );
  const more = clauses.length > MOST_CLAUSES ? ", or others below" : "";
  return html(
    "div",
    { class: "risk", ...pointing(edges), onmouseleave: () => showFeared([]) },
    html(
      "p",
      {},
      repair && html("strong", {}, `${sentence(repair).slice(0, -1)}, `),
      `${repair ? "if" : "If"} ${clauses.slice(0, MOST_CLAUSES).join(", or ")}${more}.`,
    ),
    edges.length > FEW_EDGES ? html("details", {}, html("summary", {}, `${edges.length} edges`), buttons) : buttons,
  );
}

async function refreshRisks() {
  const reply = await ask("risks", { instance: state.instance });
  if (!reply) return;
  if (reply.error) return show("risks", problem(reply.error));
  const groups = reply.groups.flatMap((group, k) => [
    group.title !== reply.groups[k - 1]?.title && html("h3", {}, group.title),
    riskElement(group),
  ]);
  const count = `Absent edges that would break the plan: ${reply.fatal}.`;
  const hint = reply.groups.length ? " Point at one to see it, and click to plan for it." : "";
  show("risks", html("p", {}, count + hint), groups, reply.notes.map(note), command(reply.command));
}

export async function refreshSize() {
  cancel("size");
  if (!state.target) return show("size", html("p", { class: "note" }, "Give a target, and what a participant costs."));
  byId("size").classList.add("stale");
  const reply = await ask("size", { instance: state.instance, target: state.target });
  if (!reply) return;
  if (reply.error) return show("size", problem(reply.error));
  const [, target, tables, total, ...rest] = reply.sections;
  const source = `data:image/svg+xml,${encodeURIComponent(reply.chart)}`;
  const save = () => download("plan.json", JSON.stringify(reply.plans, null, 1));
  show(
    "size",
    section(target),
    section(tables, "lead"),
    total && section(total),
    reply.chart && html("img", { src: source, alt: "Standard error against total cost, for the best plans" }),
    rest.map((markup) => section(markup)),
    reply.chart && html("button", { onclick: save }, "Save the sized plan"),
    command(reply.command),
  );
}

export async function refreshAnswers() {
  cancel("plan", "risks", "size");
  showFeared([]);
  for (const id of ["plan", "risks", "size"]) byId(id).classList.add("stale");
  const isEmpty = !names(state.instance).length;
  const reply = isEmpty ? {} : await ask("plan", { instance: state.instance });
  if (!reply) return;
  view.plan = reply.result ?? null;
  draw();
  if (!reply.result) {
    show(
      "plan",
      isEmpty ? html("p", {}, "Add variables, paste a diagram under Text, or open an example.") : problem(reply.error),
    );
  } else {
    const [read, plan, ...rest] = reply.sections;
    show(
      "plan",
      section(read, "note"),
      section(plan, "lead"),
      rest.map((markup) => section(markup)),
      command(reply.command),
    );
  }
  if (reply.result) refreshSize();
  else show("size");
  if (reply.result && reply.result.cost !== null) refreshRisks();
  else show("risks");
}
