// The answers. Each is asked for anew when what it depends on changes, and is dimmed from that moment until it comes.

import { byId, html, problem } from "./dom.js";
import { isHalfTyped } from "./fields.js";
import { download } from "./files.js";
import { showSelection } from "./forms.js";
import { names, only, ROLES, unplaced } from "./instance.js";
import { draw, showFeared, view } from "./picture.js";
import { riskElements } from "./risks.js";
import { whole } from "./sections.js";
import { ask, cancel, server } from "./server.js";
import { keepInstrument, state } from "./state.js";
import { sizingArguments } from "./target.js";

const PARTS = ["plan", "risks", "size"];
const asked = { study: null, paths: null }; // the requests, as text
const current = new Set(); // the parts that answer them

export function showStaleness() {
  const awaited = state.unread ? "text not read" : isHalfTyped() ? "press Enter" : null;
  const isStale = (part) => Boolean(awaited) || !current.has(part);
  for (const id of PARTS) {
    byId(id).classList.toggle("stale", isStale(id));
    byId(id).inert = isStale(id);
    byId(id).parentElement.firstElementChild.dataset.why = awaited ?? (server.isGone ? "no server" : "working");
  }
  byId("editor").classList.toggle("stale-plan", view.tool !== "adjust" && isStale("plan"));
  byId("editor").classList.toggle("stale-paths", state.unread || !current.has("paths"));
}

function show(id, ...children) {
  byId(id).replaceChildren(...children.flat(2).filter(Boolean));
  current.add(id);
  showStaleness();
}

async function refreshRisks(request) {
  const reply = await ask("risks", request);
  if (reply && !reply.isUnanswered) show("risks", reply.error ? problem(reply.error) : riskElements(reply));
}

async function refreshChart(request) {
  const reply = await ask("chart", request);
  if (!reply || reply.isUnanswered) return;
  const source = `data:image/svg+xml,${encodeURIComponent(reply.chart)}`;
  const chart = html("img", { src: source, alt: "Precision against cost or people, for the best plans" });
  byId("size").append(reply.error ? problem(`there is no chart: ${reply.error}`) : chart);
}

function showSize({ size, sizing, error }, isAskedFor) {
  const placed = () => ({ ...sizing, instance: { ...sizing.instance, positions: state.instance.positions } });
  const save = () => download("plan.json", JSON.stringify(placed(), null, 1));
  const hint = "Give a target and what a participant costs. The plan and its risks are then those of the sized study.";
  if (size) {
    show("size", whole(size), sizing && html("p", {}, html("button", { onclick: save }, "Save the sized plan")));
  } else show("size", isAskedFor && error ? problem(error) : html("p", { class: "note" }, hint));
}

async function refreshStudy(request) {
  cancel("plan", "size", "risks", "chart");
  for (const part of PARTS) current.delete(part);
  showFeared([]);
  const isEmpty = !names(request.instance).length;
  const reply = isEmpty ? {} : await ask(request.target ? "size" : "plan", request);
  if (!reply || reply.isUnanswered) return;
  if (reply.take_up_of && !state.target.instrument) return keepInstrument(reply.take_up_of);
  const { marks, design, sizing } = reply;
  view.marks = marks;
  draw();
  const start = html("p", {}, "Add variables, paste a diagram under Text, or open an example.");
  show("plan", isEmpty ? start : whole(reply.plan ?? reply));
  showSize(reply, Boolean(request.target));
  if (marks) refreshRisks({ instance: request.instance, design, sizing });
  else show("risks", html("p", { class: "note" }, "This is shown once there is a plan."));
  if (sizing) refreshChart(request);
}

async function refreshPaths(request) {
  current.delete("paths");
  cancel("paths");
  const reply = names(request.instance).length ? await ask("paths", request) : { verdict: "" };
  if (!reply || reply.isUnanswered) return;
  view.paths = reply;
  current.add("paths");
  draw();
  showSelection();
  showStaleness();
}

export function refreshAnswers(isForced = false) {
  const { instance, adjusted } = state;
  const requests = [
    ["study", refreshStudy, { instance: unplaced(instance), target: sizingArguments(state) }],
    ["paths", refreshPaths, {
      instance: only(instance, ...ROLES, "effects"),
      adjusted: view.tool === "adjust" ? adjusted : [],
    }],
  ];
  for (const [kind, refresh, request] of requests) {
    if (!isForced && asked[kind] === JSON.stringify(request)) continue;
    asked[kind] = JSON.stringify(request);
    refresh(request);
  }
  showStaleness();
}
