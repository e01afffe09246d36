// Building elements. Text only ever becomes a text node, so a name cannot turn into markup.

export const byId = (id) => document.getElementById(id);

const HANDLERS = ["onchange", "onclick"];

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Make the children like these, keeping each element that can be kept: one that is replaced would lose the focus,
// what is half typed in it, and a click that has begun on it.
export function redraw(parent, children) {
  const wanted = children.flat().filter(Boolean).map((child) => (child instanceof Node ? child : new Text(child)));
  const present = [...parent.childNodes];
  for (const [place, child] of wanted.entries()) {
    if (!present[place]) parent.append(child);
    else if (present[place].nodeName !== child.nodeName) present[place].replaceWith(child);
    else if (child instanceof Text) present[place].data = child.data;
    else copyOnto(present[place], child);
  }
  for (const spare of present.slice(wanted.length)) spare.remove();
}

function copyOnto(element, model) {
  const isNewValue = element.defaultValue !== model.defaultValue;
  for (const name of element.getAttributeNames()) if (!model.hasAttribute(name)) element.removeAttribute(name);
  for (const { name, value } of model.attributes) {
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
  for (const name of HANDLERS) element[name] = model[name];
  if (isNewValue) element.value = model.defaultValue;
  if (model.type === "checkbox") element.checked = model.checked;
  if (model.defaultSelected) element.selected = true;
  redraw(element, [...model.childNodes]);
}

export function sentence(words) {
  return `${words[0].toUpperCase()}${words.slice(1)}${/[.?]$/.test(words) ? "" : "."}`;
}

export const problem = (words) => html("p", { class: "error", role: "alert" }, sentence(words));
export const note = (words, ...more) => html("p", { class: "note" }, `Note: ${words}.`, ...more);
export const arrow = ([tail, mark, head]) => `${tail} ${mark === "->" ? "→" : "↔"} ${head}`;
