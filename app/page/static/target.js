// The target of sizing and its settings, as typed. They belong to the work, but not to the instance.

import { valueOf } from "./instance.js";

export const KINDS = ["error", "power", "spend", "rows"];
const PLAIN = ["alpha", "allocation", "dropout", "cluster_size", "icc", "cluster_cost", "cluster_cv"];
export const AT_HAND = ["existing", "existing_in"];

export const isSameExperiment = (one, other) =>
  one.length === other.length && one.every((each) => other.includes(each));

export function outcomes(instance) {
  return [...new Set([instance, ...instance.effects ?? []].flatMap((each) => each.outcome ?? []))];
}

export function rowsIn(target, experiment) {
  return target.existing_in?.find(([names]) => isSameExperiment(names, experiment))?.[1];
}

// What holds for any study.
export function aimOf(target) {
  return Object.fromEntries(Object.entries(target).filter(([key]) => key === "kind" || KINDS.includes(key)));
}

export function renameInTarget(target, from, to) {
  const renamed = (name) => (name === from ? to : name);
  if (target.instrument === from) target.instrument = to;
  target.detect_each &&= Object.fromEntries(
    Object.entries(target.detect_each).map(([name, value]) => [renamed(name), value]).filter(([name]) => name),
  );
  target.existing_in &&= target.existing_in.map(([names, rows]) => [names.map(renamed), rows])
    .filter(([names]) => names.every(Boolean));
}

// The arguments of `size`, from just the fields that the form shows. Undefined if there is to be no size.
export function sizingArguments({ instance, target, isSized }) {
  if (!isSized) return undefined;
  const found = Object.fromEntries([target.kind, ...PLAIN, "detect", "existing"].map((key) => [key, target[key]]));
  if (outcomes(instance).length > 1) {
    const each = outcomes(instance).map((name) => [name, valueOf(target, "detect_each", name)]).filter(([, size]) =>
      size
    );
    found.detect = each.length ? Object.fromEntries(each) : undefined;
  }
  const earlier = (instance.available ?? []).map((names) => [names, rowsIn(target, names)]).filter(([, rows]) => rows);
  if (earlier.length) found.existing = [[[], target.existing ?? 0], ...earlier];
  if (target.instruments) {
    found.instruments = true;
    found.take_up = target.take_up && target.instrument ? { [target.instrument]: target.take_up } : target.take_up;
  }
  return found;
}
