// Keeping work in the browser. Each tab has its own, and leaves a copy by which it is found once the tab is closed.

const OWN = "mcid-tab";
const COPY = "mcid-work-";
const SINGLE = "mcid"; // where earlier releases kept the one work of all tabs
const MOST_COPIES = 10;
const MOST_CHARACTERS = 400_000; // of each, so that they all fit
const key = `${COPY}${Date.now()}-${Math.random().toString(36).slice(2)}`; // not the tab's last: a duplicate has that too
let inherited = null; // the key of the copy that this tab went on from
let last = null;

function read(place, key) {
  try {
    return JSON.parse(globalThis[place].getItem(key));
  } catch {
    return null;
  }
}

// Less of the history is kept if there is no room. False if there is none at all.
function write(place, key, record) {
  for (let steps = 128; steps >= 0.5; steps /= 2) {
    const [past, future] = [record.past, record.future].map((all) => (steps < 1 ? [] : all.slice(-steps)));
    const text = JSON.stringify({ ...record, past, future });
    if (text.length > MOST_CHARACTERS && steps >= 1) continue;
    try {
      globalThis[place].setItem(key, text);
      return true;
    } catch {
      continue;
    }
  }
  return false;
}

// The latest first.
export function otherWork() {
  try {
    const keys = Object.keys(localStorage).filter((each) => each.startsWith(COPY) && each !== key);
    return keys.map((each) => read("localStorage", each)).filter(Boolean).sort((a, b) => b.changed - a.changed);
  } catch {
    return []; // the browser allows no storage
  }
}

export const isInherited = (record) => record.key === inherited && !last;

// The work that this tab began with is put aside for another, so its copy stays.
export function leaveInherited() {
  if (inherited !== SINGLE) inherited = null;
}

export function restored() {
  const single = read("localStorage", SINGLE);
  const record = single ? { ...single, key: SINGLE } : read("sessionStorage", OWN) ?? otherWork()[0];
  inherited = record?.key;
  if (record) write("sessionStorage", OWN, { past: [], future: [], ...record });
  return record;
}

export function store(work) {
  const isFirst = !last;
  last = { ...work, key, changed: Date.now(), isOpen: true };
  const [isOwnKept, isCopyKept] = [write("sessionStorage", OWN, last), write("localStorage", key, last)];
  if (isFirst && isCopyKept) {
    // The history of this work holds the one that it went on from, unless another tab is still at that.
    if (inherited && !read("localStorage", inherited)?.isOpen) localStorage.removeItem(inherited);
    for (const spare of otherWork().slice(MOST_COPIES - 1)) localStorage.removeItem(spare.key);
  }
  return isOwnKept && isCopyKept;
}

addEventListener("pagehide", () => last && write("localStorage", key, { ...last, isOpen: false }));
