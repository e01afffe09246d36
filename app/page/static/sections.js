// An answer's sections, as the server words them.

import { html, problem } from "./dom.js";

const NAME = String.raw`(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,{}'"][^,{}']*)'*`;
const SUM = new RegExp(String.raw`(?<=Σ)_\{(${NAME}(?:, ${NAME})*)\}`);
const unfolded = new Set(); // the titles of what the user has opened, which stays open from one answer to the next

export function folded(title, ...children) {
  const ontoggle = ({ target }) => (target.open ? unfolded.add(title) : unfolded.delete(title));
  return html("details", { open: unfolded.has(title), ontoggle }, html("summary", {}, title), ...children);
}

// The server has escaped every name in the markup.
export function section({ markup, look, folded_under }) {
  const body = new DOMParser().parseFromString(markup, "text/html").body;
  for (const formula of body.querySelectorAll(".formula")) {
    formula.replaceChildren(...formula.textContent.split(SUM).map((part, k) => (k % 2 ? html("sub", {}, part) : part)));
  }
  const element = html("div", { class: look }, [...body.childNodes]);
  return folded_under ? folded(folded_under, element) : element;
}

export function command(words) {
  return folded("The same at the command line", html("p", {}, "Save the instance, and run ", html("code", {}, words)));
}

export function whole({ error, sections, command: words }) {
  return error ? [problem(error)] : [...sections.map(section), command(words)];
}
