// Reading and changing an instance's JSON. What it means is for the server to say.

const QUERY = ["treatment", "outcome", "given"];
export const ROLES = [...QUERY, "latent"];
export const AMOUNTS = ["costs", "measure_costs", "spreads", "binary"];
export const DEFAULTS = ["default_cost", "default_measure_cost", "experiment_cost", "participant_cost"];
const EDGES = { "->": "directed", "<->": "bidirected" };

export const names = (instance) => instance.nodes ?? [];

// A variable may be called "constructor" or "__proto__", so these never index an object plainly.
export function valueOf(instance, key, name) {
  return Object.hasOwn(instance[key] ?? {}, name) ? instance[key][name] : undefined;
}

export function setValue(instance, key, name, value) {
  const entries = new Map(Object.entries(instance[key] ?? {}));
  if (value === "") entries.delete(name);
  else entries.set(name, value);
  instance[key] = Object.fromEntries(entries);
}

export function setOption(object, key, value) {
  if (value) object[key] = value;
  else delete object[key];
}

export function roleOf(instance, name) {
  return ROLES.find((role) => [instance, ...instance.effects ?? []].some((each) => each[role]?.includes(name))) ?? "";
}

export function setRole(instance, name, chosen) {
  for (const role of ROLES) {
    const others = (instance[role] ?? []).filter((each) => each !== name);
    instance[role] = role === chosen ? [...others, name] : others;
  }
}

export function edges(instance) {
  return Object.entries(EDGES).flatMap(([mark, key]) => (instance[key] ?? []).map(([u, v]) => [u, mark, v]));
}

export const edgeKey = ([u, mark, v]) => JSON.stringify(mark === "<->" && v < u ? [v, mark, u] : [u, mark, v]);
export const sameEdge = (one, other) => edgeKey(one) === edgeKey(other);

export function addEdge(instance, edge) {
  const [u, mark, v] = edge;
  if (u !== v && !edges(instance).some((each) => sameEdge(each, edge))) (instance[EDGES[mark]] ??= []).push([u, v]);
}

export function removeEdge(instance, edge) {
  const key = EDGES[edge[1]];
  instance[key] = instance[key].filter(([u, v]) => !sameEdge([u, edge[1], v], edge));
  setCoefficient(instance, edge, "");
}

export const coefficient = (instance, edge) => instance.coefficients?.find((each) => sameEdge(each, edge))?.[3];

export function setCoefficient(instance, edge, value) {
  instance.coefficients = (instance.coefficients ?? []).filter((each) => !sameEdge(each, edge));
  if (value !== "") instance.coefficients.push([...edge, value]);
}

export function addVariable(instance, name) {
  instance.nodes = [...names(instance), name];
}

// Just what a question about the graph needs, so that a cost which is no number cannot stand in its way.
export function only(instance, ...keys) {
  return Object.fromEntries(["nodes", ...Object.values(EDGES), ...keys].map((key) => [key, instance[key]]));
}

// As it is compared: where a variable stands changes no answer.
export const unplaced = (instance) => ({ ...instance, positions: undefined });

// With no new name, the variable goes, and so does all that cannot stand without it.
export function renameVariable(instance, from, to) {
  const inList = (list) => list.map((name) => (name === from ? to : name)).filter((name) => name !== undefined);
  const inKeys = (object) =>
    Object.fromEntries(Object.entries(object).flatMap(([name, value]) => inList([name]).map((key) => [key, value])));
  const whole = (lists) => lists.filter((list) => to !== undefined || !list.includes(from)).map(inList);
  const update = (object, keys, change) => {
    for (const key of keys) if (object[key]) object[key] = change(object[key]);
  };
  for (const part of [instance, ...instance.effects ?? []]) update(part, ["nodes", ...ROLES], inList);
  update(instance, [...AMOUNTS, "positions"], inKeys);
  update(instance, ["directed", "bidirected", "available"], whole);
  update(instance, ["effects"], (all) => all.filter((each) => each.treatment.length && each.outcome.length));
  update(
    instance,
    ["coefficients"],
    (all) => all.flatMap(([u, mark, v, value]) => whole([[u, v]]).map(([a, b]) => [a, mark, b, value])),
  );
  for (const rule of instance.constraints ?? []) {
    update(rule, ["weights"], inKeys);
    update(rule, ["variables"], inList);
  }
  update(instance, ["constraints"], (all) => all.filter((rule) => !rule.variables || rule.variables.length === 2));
}

export function ruleInWords({ type, limit, per, variables, weights }) {
  if (type === "forbidden_pair") return `not both ${variables.join(" and ")}${per === "study" ? " in the study" : ""}`;
  if (type === "max_size") return `at most ${limit} variables in an experiment`;
  if (type === "max_experiments") return `at most ${limit} experiments`;
  const uses = weights ? `, of which ${Object.entries(weights).map((each) => each.join(" uses ")).join(", ")}` : "";
  return `a budget of ${limit} for ${per === "experiment" ? "each experiment" : "the plan"}${uses}`;
}
