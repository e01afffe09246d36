// What a new text keeps of the work that it replaces. The user is told of each kind, and may choose otherwise.

import { arrow } from "./dom.js";
import * as read from "./instance.js";
import { aimOf, AT_HAND, isSameExperiment } from "./target.js";

// `inText`: the page's own text holds these, so whoever edits them out of it means it.
// `isData`: they were gathered for one study, and on another diagram would pass for evidence.
const KINDS = {
  available: { title: "Experiments already run", isData: true },
  atHand: { title: "Participants at hand", isData: true },
  overruled: { title: "Yours, where the text has others", inText: true },
  costs: { title: "Costs to randomise", inText: true },
  measure_costs: { title: "Costs to measure", inText: true },
  defaults: { title: "Other costs", inText: true },
  spreads: { title: "Spreads", inText: true },
  binary: { title: "Shares of yes", inText: true },
  coefficients: { title: "Coefficients", inText: true },
  question: { title: "The question", inText: true },
  latent: { title: "Latent variables", inText: true },
  constraints: { title: "Limits" },
  settings: { title: "Settings of the size" },
  title: { title: "Name and description" },
};
const DEFAULTS = {
  default_cost: "any other intervention",
  default_measure_cost: "any other measurement",
  experiment_cost: "set-up",
  participant_cost: "a participant",
};

// Each thing that the earlier work has and the text lacks: its kind, its words, whether it fits, and how to put it back.
function* lacking({ instance: old, target }, fresh) {
  const has = (...names) => names.every((name) => read.names(fresh).includes(name));
  function* number(kind, words, mine, theirs, fits, put) {
    if (mine === undefined || String(mine) === String(theirs) || Number(mine) === Number(theirs)) return;
    const said = `${words} ${mine === "inf" ? "impossible" : mine}`;
    yield { kind: theirs === undefined ? kind : "overruled", words: said, fits, put };
  }
  for (const key of read.AMOUNTS) {
    for (const [name, value] of Object.entries(old[key] ?? {})) {
      const put = (instance) => read.setValue(instance, key, name, value);
      yield* number(key, name, value, read.valueOf(fresh, key, name), has(name), put);
    }
  }
  for (const [key, words] of Object.entries(DEFAULTS)) {
    yield* number("defaults", words, old[key], fresh[key], true, (instance) => (instance[key] = old[key]));
  }
  const drawn = new Set(read.edges(fresh).map(read.edgeKey));
  for (const edge of old.coefficients ?? []) {
    const put = (instance) => read.setCoefficient(instance, edge.slice(0, 3), edge[3]);
    yield* number(
      "coefficients",
      arrow(edge),
      edge[3],
      read.coefficient(fresh, edge),
      drawn.has(read.edgeKey(edge)),
      put,
    );
  }
  const asks = fresh.effects || fresh.treatment || fresh.outcome;
  const isFree = (name) => has(name) && !read.roleOf(fresh, name);
  for (const role of read.ROLES.filter((role) => role === "latent" || !asks)) {
    for (const name of (old[role] ?? []).filter((name) => !read.roleOf(fresh, name))) {
      const [kind, words] = role === "latent" ? [role, name] : ["question", `${role} ${name}`];
      yield { kind, words, fits: has(name), put: (instance) => read.setRole(instance, name, role) };
    }
  }
  for (const effect of asks ? [] : old.effects ?? []) {
    const words = `${effect.treatment.join(" and ")} on ${effect.outcome.join(" and ")}`;
    const put = (instance) => (instance.effects ??= []).push(effect);
    yield { kind: "question", words, fits: Object.values(effect).flat().every(isFree), put };
  }
  const stated = (fresh.constraints ?? []).map(read.ruleInWords);
  for (const rule of (old.constraints ?? []).filter((each) => !stated.includes(read.ruleInWords(each)))) {
    const fits = has(...rule.variables ?? [], ...Object.keys(rule.weights ?? {}));
    const put = (instance) => (instance.constraints ??= []).push(rule);
    yield { kind: stated.length ? "overruled" : "constraints", words: read.ruleInWords(rule), fits, put };
  }
  for (
    const names of (old.available ?? []).filter((each) => !fresh.available?.some((e) => isSameExperiment(e, each)))
  ) {
    const put = (instance) => (instance.available ??= []).push(names);
    yield { kind: "available", words: `on ${names.join(" and ")}`, fits: has(...names), put };
  }
  for (const key of ["name", "description"].filter((key) => old[key] && !fresh[key])) {
    yield { kind: "title", words: key === "name" ? old.name : "", fits: true, put: (i) => (i[key] = old[key]) };
  }
  for (const [key, value] of Object.entries(target).filter(([key, value]) => value && !(key in aimOf(target)))) {
    const [kind, words] = [AT_HAND.includes(key) ? "atHand" : "settings", key === "existing" ? value : ""];
    yield { kind, words, fits: key !== "instrument" || has(value), put: (_, work) => (work.target[key] = value) };
  }
}

function isKept(kind, { before, fresh, isPaste, choices }) {
  if (kind in choices) return choices[kind];
  if (!isPaste) return !KINDS[kind].inText;
  if (KINDS[kind].isData || kind === "overruled" || (kind === "latent" && fresh.latent)) return false;
  const [old, now] = [before.instance, fresh].map(read.names);
  return 2 * now.filter((name) => old.includes(name)).length > Math.max(old.length, now.length);
}

// The instance, the target and the costs aside that the text and the choices give.
export function carried(typing) {
  const work = { instance: structuredClone(typing.fresh), target: aimOf(typing.before.target) };
  for (const { kind, fits, put } of lacking(structuredClone(typing.before), typing.fresh)) {
    if (fits && isKept(kind, typing)) put(work.instance, work);
  }
  const isForbidden = ([name]) => read.valueOf(work.instance, "costs", name) === "inf";
  return { ...work, costsAside: Object.fromEntries(Object.entries(typing.before.costsAside).filter(isForbidden)) };
}

// Each kind, with what could be kept of it and what went with a variable or an edge.
export function account(typing) {
  const all = [...lacking(typing.before, typing.fresh)];
  return Object.entries(KINDS).flatMap(([kind, { title }]) => {
    const words = (fits) => all.filter((each) => each.kind === kind && each.fits === fits).map((each) => each.words);
    const entry = { kind, title, isKept: isKept(kind, typing), fitting: words(true), gone: words(false) };
    return all.some((each) => each.kind === kind) ? [entry] : [];
  });
}
