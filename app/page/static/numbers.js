// Numbers as people type them.

// A decimal comma and a per cent sign are understood. 1,000 could be either of two numbers, and is left to be refused.
export function asNumber(typed) {
  if (typeof typed !== "string" || /^[+-]?[1-9]\d{0,2},\d{3}$/.test(typed)) return typed;
  const [, digits, percent] = typed.replace("−", "-").match(/^([+-]?\d*[.,]?\d+) ?(%)?$/) ?? [];
  if (!digits) return typed;
  return percent ? String(Number(`${digits.replace(",", ".")}e-2`)) : digits.replace(",", ".");
}
