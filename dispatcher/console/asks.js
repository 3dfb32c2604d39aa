// What is wanted of a person. A question that is over keeps its place for a while, so that no other takes it under a pointer.

const KEPT_MS = 4000;
const HEADLINES = { "go": "asks", "held": "is held", "no go": "is held after a No go", "not stopped": "may not have stopped" };
const cards = new Map(); // by question, in the order in which they came
let pointerY = null; // while a mouse is over them

function ordersFor({ kind, answers, name, outcomes, question: seen }) {
  const button = (label, act, style = "") => {
    const properties = { className: `order ${style}`, ariaLabel: `${label.replace("…", "")} ${name}`, disabled: !isLive() };
    return onPress(element("button", properties, label), act);
  };
  const asking = (label, verb, value) => button(`${label}…`, () => putToOperator(verb, name, { seen, value }), verb === "retry" ? "primary" : "");
  const go = (label, value) => button(label, () => tell("confirm", { activity: name, value, seen }), `starts ${value ? "" : "primary"}`);
  const confirming = () => {
    if (kind === "go") return outcomes.length ? outcomes.map((each) => go(each, each)) : [go("GO")];
    if (outcomes.length) return outcomes.map((each) => asking(`Done, as ${each}`, "confirm", each));
    return [asking(kind === "held" ? "Mark done" : "It is at rest", "confirm")];
  };
  const labels = { retry: kind === "no go" ? "Ask again" : "Retry", fail: "No go", skip: "Skip" };
  return [...answers, ...(kind === "go" ? ["skip"] : [])].flatMap((verb) => (verb === "confirm" ? confirming() : [asking(labels[verb], verb)]));
}

const leftUntil = (time, words) => (time < now() ? `${timeText(now() - time)} over` : `${timeText(time - now())} ${words}`);

function timeLeft({ event, by }) {
  const retry = known.outlook?.retries.find(([end]) => end === event)?.[1] ?? null;
  const patience = by === null ? "" : leftUntil(by, "left");
  if (retry === null || (by !== null && by < retry)) return patience || (known.outlook ? "no time limit" : "");
  return retry < now() ? ["a retry would be refused", patience].filter(Boolean).join(" · ") : leftUntil(retry, "left to retry");
}

function updateCards() {
  const asked = new Map((isLive() ? known.frame.asks : []).map((ask) => [ask.question, ask]));
  for (const [question, card] of cards) {
    card.goneAt = asked.has(question) ? undefined : (card.goneAt ?? performance.now());
    const top = byId("asks").rows?.get(question)?.[0].getBoundingClientRect().top;
    const isNearThePointer = pointerY !== null && top <= pointerY;
    if (!isLive() || (performance.now() - card.goneAt > KEPT_MS && !isNearThePointer)) cards.delete(question);
  }
  for (const [question, ask] of asked) cards.set(question, { ...ask, goneAt: undefined });
}

function showAsks() {
  updateCards();
  const hadFocus = byId("asks").contains(document.activeElement);
  showRows(byId("asks"), [...cards.values()], (card) => card.question, (first) => {
    const [left, epitaph] = [element("span", { className: "left" }), element("div", { className: "epitaph", hidden: true }, `${first.name} no longer asks this.`)];
    const choices = element("div", { className: "choices" }, ...ordersFor(first));
    const row = element("li", {}, element("div", {}, eventButton(first.event, `${first.name} ${HEADLINES[first.kind]}`), left), element("p", {}, first.text), choices, epitaph);
    return [row, (card) => {
      const isGone = card.goneAt !== undefined;
      row.className = `${first.kind === "go" ? "go" : "held"}${isGone ? " gone" : ""}`;
      epitaph.hidden = !isGone;
      if (!isGone) write(left, timeLeft(card));
    }];
  });
  const isStranded = !byId("asks").contains(document.activeElement) || document.activeElement.closest(".gone");
  if (hadFocus && isStranded) byId("needs-title").focus({ preventScroll: true });
  showRisks();
}

function showRisks() {
  const risks = isLive() ? (known.outlook?.risks ?? []) : [];
  showRows(byId("risks"), risks, (risk) => risk.text, ({ event, text }) => {
    const left = element("span", { className: "left" });
    const row = element("li", {}, element("div", { className: "row" }, eventButton(event, "At risk"), left), element("p", {}, text));
    return [row, ({ by }) => write(left, by === null ? "" : leftUntil(by, "left"))];
  });
  const open = (isLive() ? known.frame.asks.length : 0) + risks.length;
  write(byId("ask-count"), open ? `${open}` : "");
  write(byId("no-asks"), cards.size || open ? "" : isLive() || state() === "finished" ? "Nothing." : "Not known.");
  document.title = `${open ? `(${open}) ` : ""}${known.frame.title}: ${STATE_WORDS[state()] ?? state()}`;
}

byId("needs").onpointermove = (move) => { pointerY = move.pointerType === "mouse" ? move.clientY : null; };
byId("needs").onpointerleave = () => { pointerY = null; };
