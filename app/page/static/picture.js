// Drawing the diagram, with the plan, the paths and a legend. Nothing is told by colour alone.

import { line } from "./detours.js";
import { arrow, byId, html, redraw, svg } from "./dom.js";
import { box, coordinates, corners, path, separated } from "./geometry.js";
import { Ground } from "./ground.js";
import { edgeKey, edges, names, roleOf, sameEdge, valueOf } from "./instance.js";
import { route, routed, thinned } from "./routing.js";
import { state } from "./state.js";
import { follow, isInSight } from "./zoom.js";

const MOST_FEARED = 60;
const MOST_REROUTED = 60; // with more edges, a change leaves the others as they run
const HEAD_POINTS = 5; // of an edge, which its arrowhead covers
const LINES = {
  causal: "causal path",
  biasing: "biasing path, if not dealt with",
  plain: "cause",
  both: "hidden confounder",
};
const OWN_SET_LINES = { ...LINES, biasing: "biasing path, still open", "at-fault": "the path named below" };
const BOXES = {
  assigned: ["randomise", "to randomise"],
  adjusted: ["adjust", "to measure and adjust for"],
  bought: ["measure", "to measure"],
  latent: ["latent", "unmeasured, unless priced"],
};
const canvas = byId("canvas");

// `marks` and `paths` are the server's.
export const view = { tool: "move", variable: null, edge: null, dragged: null, marks: null, paths: null };
export let boxes = new Map();
let layout = { key: "", ...routed([], boxes) };

// The looks and the words for what is done with a variable.
function partOf(name) {
  if (view.tool === "adjust") return state.adjusted.includes(name) ? [["adjusted", "adjust"]] : [];
  const { experiments = [], measured = [], adjusted = [], instrument = [] } = view.marks ?? {};
  const numbers = experiments.flatMap((each, index) => (each.includes(name) ? [index + 1] : []));
  const parts = [
    numbers.length && ["assigned", `randomise${experiments.length > 1 ? ` ${numbers.join(", ")}` : ""}`],
    instrument.includes(name) && ["instrument", "instrument"],
    measured.includes(name) && !numbers.length && ["bought", "measure"],
    adjusted.includes(name) && ["adjusted", "adjust"],
  ];
  return parts.filter(Boolean);
}

function outline({ width, height, rounding }, inset = 0) {
  const [across, down] = [width - 2 * inset, height - 2 * inset];
  return svg("rect", { x: -across / 2, y: -down / 2, width: across, height: down, rx: Math.max(rounding - inset, 0) });
}

function nodeElement(name) {
  const [own, role, parts] = [boxes.get(name), roleOf(state.instance, name), partOf(name)];
  const words = [role, ...parts.map(([, words]) => words)].filter(Boolean);
  const lines = [...role ? [["tag", role]] : [], ...parts.map(([, words]) => ["tag planned", words])];
  if (lines.length > 2) lines.splice(0, lines.length - 2);
  const first = [0, -6, -11][lines.length];
  return svg(
    "g",
    {
      class: ["node", role, ...parts.map(([look]) => look), name === view.variable && "selected"].filter(Boolean)
        .join(" "),
      transform: `translate(${own.x} ${own.y})`,
      tabindex: 0,
      role: "button",
      "aria-label": `${name} ${words.join(", ")}`.trim(),
      "data-key": name,
    },
    svg("title", {}, name),
    outline(own),
    role === "outcome" && outline(own, 3),
    svg("text", { y: first }, own.label),
    lines.map(([look, words], k) => svg("text", { class: look, y: lines.length > 1 ? 2.5 + 10.5 * k : 10 }, words)),
  );
}

function strokes(looks, course) {
  const [points, shaft] = [thinned(course), thinned(course.slice(0, -HEAD_POINTS))];
  return [
    looks.includes("at-fault") && svg("polyline", { class: "halo", points: coordinates(points) }),
    svg("path", { class: "line", d: path(points) }),
    looks.includes("biasing") && svg("polyline", { class: "beads", points: coordinates(shaft) }),
  ];
}

function edgeElements() {
  const { causal = [], biasing = [], at_fault = [] } = view.paths ?? {};
  const kinds = Object.entries({ causal, biasing, "at-fault": view.tool === "adjust" ? at_fault : [] })
    .map(([look, own]) => [look, new Set(own.map(edgeKey))]);
  return edges(state.instance).filter((edge) => layout.courses.has(edgeKey(edge))).map((edge) => {
    const course = layout.courses.get(edgeKey(edge));
    const looks = kinds.filter(([, keys]) => keys.has(edgeKey(edge))).map(([look]) => look);
    if (edge[1] === "<->") looks.push("both");
    return svg(
      "g",
      {
        class: [
          "edge",
          ...looks.length ? looks : ["plain"],
          ...view.edge && sameEdge(edge, view.edge) ? ["selected"] : [],
        ]
          .join(" "),
        tabindex: 0,
        role: "button",
        "aria-label": arrow(edge),
        "data-key": JSON.stringify(edge),
      },
      svg("path", { class: "grip", d: path(thinned(course)) }),
      strokes(looks, course),
    );
  });
}

function legend() {
  const entry = (words, look, ...shapes) =>
    html(
      "li",
      {},
      svg("svg", { viewBox: "-27 -9 54 18", "aria-hidden": true }, svg("g", { class: look }, ...shapes)),
      words,
    );
  const has = (look) => canvas.querySelector(look === "bought" ? ".bought:not(.adjusted)" : `.${look}`);
  const lines = Object.entries(view.tool === "adjust" ? OWN_SET_LINES : LINES).filter(([look]) => has(look));
  const boxes = Object.entries(BOXES).filter(([look]) => has(look));
  return [
    lines.map(([look, words]) => entry(words, `stroke ${look}`, strokes([look], line([-25, 0], [25, 0])))),
    layout.ground.isCrowded && !view.dragged &&
    html("li", {}, "It is too crowded for every edge to be told apart. See Edges."),
    view.paths?.is_complete === false && html("li", {}, "There are too many paths to mark them all."),
    boxes.map(([look, [tag, words]]) =>
      entry(words, `box ${look}`, outline({ width: 53, height: 16, rounding: 7 }), svg("text", {}, tag))
    ),
  ];
}

function layOut() {
  const { instance } = state;
  const { dragged } = view;
  const place = (name) => (dragged?.name === name && dragged.at) || valueOf(instance, "positions", name) || [0, 0];
  const wanted = names(instance).map((name) => [name, box(name, place(name), roleOf(instance, name) === "treatment")]);
  const drawable = edges(instance).filter(([u, , v]) => u !== v);
  const key = JSON.stringify([wanted, drawable, Boolean(dragged)]);
  if (key === layout.key) return;
  if (dragged) {
    boxes = new Map([...boxes, [dragged.name, new Map(wanted).get(dragged.name)]]);
    layout = { key, ...routed(drawable, boxes, layout) };
    return;
  }
  const before = boxes;
  boxes = separated(new Map(wanted));
  layout = { key, ...routed(drawable, boxes, drawable.length > MOST_REROUTED ? layout : null) };
  const arrivals = [...boxes].filter(([name, { x, y }]) => before.get(name)?.x !== x || before.get(name).y !== y);
  const points = [...[...boxes.values()].flatMap(corners), ...[...layout.courses.values()].flatMap(thinned)];
  const known = [...before.keys()].filter((name) => boxes.has(name));
  follow(points, arrivals.map(([, { x, y }]) => [x, y]), before.size - known.length > Math.max(known.length, 1));
}

export function draw() {
  layOut();
  const focused = canvas.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  redraw(byId("edges"), edgeElements());
  redraw(byId("nodes"), names(state.instance).map(nodeElement));
  redraw(byId("legend"), legend());
  // Elements are used again for other variables, and a key must never act on one that the user did not go to.
  if (focused !== undefined && document.activeElement.dataset.key !== focused) {
    ([...canvas.querySelectorAll("[data-key]")].find((each) => each.dataset.key === focused) ?? canvas).focus();
  }
}

export function showFeared(feared) {
  const drawable = feared.filter(([u, , v]) => boxes.has(u) && boxes.has(v)).slice(0, MOST_FEARED);
  const ground = drawable.length && new Ground(boxes, layout.ground);
  const element = (edge) =>
    svg("path", { d: path(thinned(route(ground, edge, isInSight))), class: edge[1] === "<->" ? "both" : "" });
  byId("feared").replaceChildren(...drawable.map(element));
}
