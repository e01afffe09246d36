// Asking the server. A newer request of a kind drops the older, and the server then ends its work.

const pending = new Map();
export const limits = { bytes: Infinity };

export function cancel(...questions) {
  for (const question of questions) pending.get(question)?.abort();
}

// Gives null if the request was dropped.
export async function ask(question, request) {
  cancel(question);
  const controller = new AbortController();
  pending.set(question, controller);
  const body = new Blob([JSON.stringify(request)], { type: "application/json" });
  if (body.size > limits.bytes) return { error: "this is too large for the page; the commands take more" };
  try {
    const response = await fetch(`api/${question}`, { method: "POST", body, signal: controller.signal });
    const reply = await response.json();
    return controller.signal.aborted ? null : reply;
  } catch {
    return controller.signal.aborted ? null : { error: "there is no answer from mcid serve; is it still running?" };
  }
}
