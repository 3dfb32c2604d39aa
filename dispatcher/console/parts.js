// What the other scripts share.

const UNITS = { 0.001: "ms", 1: "s", 60: "min", 3600: "h", 86400: "d" };
const NUMBER_FORMATS = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", { maximumFractionDigits: digits }));

// All that the page knows: what the console's frames have brought, and when the last came.
const known = { frame: null, heardAt: 0, isLost: false, steps: new Map(), jobs: new Map(), outlook: null, windows: new Map() };

const state = () => (known.isLost ? "lost" : (known.frame?.state ?? "connecting"));
const isLive = () => ["running", "paused"].includes(state());

// The plan's time. It stands still at the last record unless the run is known to be going.
function now() {
  const { frame, heardAt } = known;
  return isLive() ? frame.now + ((performance.now() - heardAt) / 1000) * frame.speed : frame.last_record;
}

// Text that is written again would be read out again, and would lose its selection.
function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Keeps a row for each item, so that focus and a click under way survive. `create` gives [row, update].
function showRows(list, items, keyOf, create) {
  const old = list.rows ?? new Map();
  list.rows = new Map(items.map((item) => [keyOf(item), old.get(keyOf(item)) ?? create(item)]));
  for (const [key, [row]] of old) if (!list.rows.has(key)) row.remove();
  const focused = document.activeElement;
  items.forEach((item, place) => {
    const [row, update] = list.rows.get(keyOf(item));
    update?.(item);
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
  });
  if (focused !== document.activeElement && list.contains(focused)) focused.focus({ preventScroll: true });
}

function inUnit(time) {
  const count = time / known.frame.unit;
  const digits = known.frame.unit >= 86400 ? 3 : known.frame.unit === 3600 ? 2 : Math.abs(count) < 100 ? 1 : 0;
  return NUMBER_FORMATS[digits].format(count);
}

const timeText = (time) => `${inUnit(time)} ${UNITS[known.frame.unit]}`;

function rangeText([earliest, latest]) {
  if (earliest === null) return "not known";
  if (latest === null) return `${timeText(earliest)} or later`;
  return inUnit(earliest) === inUnit(latest) ? timeText(latest) : `${inUnit(earliest)} to ${timeText(latest)}`;
}

function notesOn(step) {
  const share = step.fraction === undefined ? "" : `${Math.round(100 * step.fraction)}%`;
  const progress = step.state === "running" ? [share, step.progress] : [];
  const resources = step.resources?.length ? `uses ${step.resources.join(", ")}` : "";
  return [...progress, step.result && `→ ${step.result}`, step.remark, resources].filter(Boolean).join(" · ");
}

function addressOf(path, query = {}) {
  return `${path}?${new URLSearchParams({ ...query, token: new URLSearchParams(location.search).get("token") })}`;
}
