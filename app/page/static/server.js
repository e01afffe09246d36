// Asking the server. A newer request of a kind drops the older, and the server then ends its work.

const PAUSE = 1000; // milliseconds between two looks for a server that is gone
const pending = new Map();
export const server = { mostBytes: Infinity, isGone: false, onChange: () => {} };

export function cancel(...kinds) {
  for (const kind of kinds) pending.get(kind)?.abort();
}

async function awaitReturn() {
  if (server.isGone) return;
  server.isGone = true;
  server.onChange();
  do await new Promise((done) => setTimeout(done, PAUSE)); while (
    !await fetch("api/start").then((response) => response.ok, () => false)
  );
  server.isGone = false;
  server.onChange();
}

// Gives null if the request was dropped.
export async function ask(question, request, kind = question) {
  cancel(kind);
  const controller = new AbortController();
  pending.set(kind, controller);
  const body = new Blob([JSON.stringify(request)], { type: "application/json" });
  if (body.size > server.mostBytes) return { error: "this is too large for the page; the commands take more" };
  try {
    const response = await fetch(`api/${question}`, { method: "POST", body, signal: controller.signal });
    const reply = await response.json();
    return controller.signal.aborted ? null : reply;
  } catch {
    if (controller.signal.aborted) return null;
    awaitReturn();
    return { error: "there is no answer from mcid serve", isUnanswered: true };
  }
}
