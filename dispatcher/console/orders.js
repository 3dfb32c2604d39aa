// What an operator can do. Each order names what was on the screen, and the run refuses it if that has changed since.

const NOTICE_MS = 5000;
const SETTLE_MS = 500; // a button that has just appeared or moved was not the one that the pointer was meant for
const DONE = {
  pause: "Paused", resume: "Resumed", cancel: "Cancelled", halt: "Halted", close: "The run will end when its work is done",
  confirm: "Confirmed", fail: "No go for", skip: "Skipped", retry: "Trying again:",
};
const QUESTIONS = { confirm: ["Mark # done?", "Mark done"], fail: ["No go for #?", "No go"], skip: ["Skip #?", "Skip"], retry: ["Retry #?", "Retry"] };
let noticeTimer;
let fileName = "<change>";
let unanswered = null; // a change that may have been applied

// Bad news stays until it is dismissed, or more news comes.
function notify(text, tone) {
  Object.assign(byId("notice"), { hidden: false }).dataset.tone = tone;
  write(byId("notice").firstChild, text);
  clearTimeout(noticeTimer);
  if (tone === "good") noticeTimer = setTimeout(() => { byId("notice").hidden = true; }, NOTICE_MS);
}

async function send(order) {
  try {
    return await (await fetch(addressOf("/order"), { method: "POST", body: JSON.stringify(order) })).json();
  } catch {
    return { ok: false, unanswered: true, reason: "The console did not answer, and the run may or may not have acted." };
  }
}

const reasonOf = (answer) => answer.conflict?.text ?? answer.reason;

function announce(answer, { verb, activity, value }) {
  if (answer.ok) notify(`${[DONE[verb], activity, value && `as ${value}`].filter(Boolean).join(" ")}.`, "good");
  else notify(answer.unanswered ? answer.reason : `Refused: ${reasonOf(answer)}`, "bad");
}

async function tell(verb, more = {}) {
  const order = { type: "tell", verb, ...more };
  announce(await send(order), order);
}

// Buttons.

function hasSettled(button) {
  const { left, top, width } = button.getBoundingClientRect();
  const [x, y] = button.closest("dialog") ? [0, 0] : [window.scrollX, window.scrollY];
  const place = width && !button.disabled ? [left + x, top + y].map(Math.round).join() : null;
  if (place !== button.place) Object.assign(button, { place, movedAt: performance.now() });
  return performance.now() - button.movedAt >= SETTLE_MS;
}

function watchButtons() {
  for (const button of document.querySelectorAll(".starts")) button.ariaDisabled = !hasSettled(button);
}

// The second click of a double click is dropped too, as by then another button may be under the pointer.
function onPress(button, act) {
  let isBusy = false;
  button.onkeydown = (press) => { if (press.repeat && press.key === "Enter") press.preventDefault(); };
  button.onclick = async (click) => {
    if (isBusy || click.detail > 1) return;
    if (click.detail === 1 && button.matches(".starts") && !hasSettled(button)) return notify("That button had only just come there, so nothing was done.", "warn");
    isBusy = true;
    await act().finally(() => { isBusy = false; });
  };
  return button;
}

// Dialogs.

// A unit of a resource, or else a member of a pool.
const clearText = (unit) => (/^(unit|the) /.test(unit) ? `${unit[0].toUpperCase()}${unit.slice(1)} is clear.` : `The agent ${unit} is free for other work.`);

// The button waits until every unit that would be freed has been called clear.
function showEffects(parent, { effects = [], frees = [] }, button) {
  const boxes = frees.map(() => element("input", { type: "checkbox" }));
  const listOf = (steps) => (steps.length ? [element("ul", {}, ...steps.map((step) => element("li", {}, step)))] : []);
  parent.replaceChildren(
    ...effects.flatMap(({ text, steps = [] }) => [element("p", {}, text), ...listOf(steps)]),
    ...(frees.length ? [element("p", {}, "Other work can then be sent in at once. Is this so?")] : []),
    ...frees.map((unit, place) => element("label", {}, boxes[place], clearText(unit))),
  );
  parent.onchange = () => {
    button.dataset.waits = boxes.some((box) => !box.checked);
    showState();
  };
  parent.onchange();
}

function isMeant(title, consequences, yes, warning = "") {
  const dialog = byId("question");
  write(byId("question-title"), title);
  write(byId("question-warning"), warning);
  write(byId("question-yes"), yes);
  showEffects(byId("question-effects"), consequences, byId("question-yes"));
  byId("question-yes").classList.toggle("starts", Boolean(consequences.seen)); // a stop never waits
  Object.assign(byId("question-yes"), { place: undefined, ariaDisabled: null });
  dialog.returnValue = "";
  dialog.showModal();
  watchButtons();
  return new Promise((resolve) => { dialog.onclose = () => resolve(dialog.returnValue === "yes"); });
}

// Shows what the order would do, for as long as that changes before it is given. `seen` is the question that it answers.
async function putToOperator(verb, activity, { seen, value } = {}) {
  const order = { type: "tell", verb, activity, value };
  const [title, yes] = QUESTIONS[verb];
  for (let warning = ""; ; warning = "The run has changed meanwhile, so nothing was done. This is what it would do now.") {
    const preview = await send({ ...order, seen, dry_run: true });
    if (!preview.ok) return announce({ ...preview, unanswered: false }, order);
    if (!(await isMeant(title.replace("#", () => activity), preview, yes, warning))) return;
    const answer = await send({ ...order, seen: preview.seen });
    if (!answer.outdated) return announce(answer, order);
  }
}

// These two are never refused, whatever has changed.
async function stop(verb) {
  const { owed } = known.frame;
  const running = [...known.steps.values()].filter(isOn).map((step) => step.name);
  const stopped = verb === "halt" ? running : running.filter((name) => !owed.includes(name.replace(/@\d+$/, "")));
  const then = verb === "halt" ? "These are owed, and will NOT be done:" : "These are owed, and still go:";
  const effects = [
    { text: "This cannot be undone." },
    stopped.length > 0 && { text: "These are stopped:", steps: stopped },
    owed.length ? { text: then, steps: owed } : { text: "Nothing more starts." },
  ].filter(Boolean);
  if (await isMeant(verb === "halt" ? "Halt the run?" : "Cancel the run?", { effects }, verb === "halt" ? "Halt" : "Cancel the run")) await tell(verb);
}

// Changes.

function showVerdict(tone, headline, detail, consequences = {}) {
  const verdict = byId("verdict");
  Object.assign(verdict, { hidden: false }).dataset.tone = tone;
  write(verdict.children[0], headline);
  write(verdict.children[1], detail);
  showEffects(verdict.children[2], consequences, byId("apply"));
  if (!byId("editor").open) notify(`${headline} ${detail}`, tone);
}

function forgetVerdict() {
  unanswered = null;
  byId("verdict").hidden = byId("apply").hidden = true;
}

// Only the text that was checked can be applied, and its id makes it count once.
async function check(headline = "It would be accepted.") {
  if (unanswered) return showVerdict("bad", "No answer yet.", "Apply it again to learn whether it was applied. That is safe, as it counts once.");
  const change = { type: "amend", text: byId("change-text").value, file: fileName };
  const answer = await send({ ...change, dry_run: true });
  if (change.text !== byId("change-text").value) return;
  byId("apply").hidden = !answer.ok;
  if (!answer.ok) return showVerdict("bad", answer.unanswered ? "No answer." : "It would be refused.", reasonOf(answer));
  const finishText = (finish) => (finish ? rangeText(finish.map((time) => (time === "inf" || time === null ? null : Number(time)))) : "not known");
  const without = known.outlook?.finish ? `\nWithout it: ${finishText(known.outlook.finish)}` : "";
  const risks = answer.guaranteed ? "" : ["\nThe rest would not be guaranteed.", ...answer.at_risk.slice(0, 5)].join("\n");
  showVerdict(answer.guaranteed ? "good" : "warn", headline, `Finish with it: ${finishText(answer.guaranteed || answer.finish?.[1] !== "inf" ? answer.finish : null)}${without}${risks}`, answer);
  const id = crypto.randomUUID();
  onPress(byId("apply"), () => apply({ ...change, id, seen: answer.seen }));
  watchButtons();
}

async function apply(change) {
  const answer = await send(change);
  if (answer.unanswered || (answer.unsent && unanswered)) {
    unanswered = change;
    return showVerdict("bad", "No answer.", "The change may have been applied. Applying it again is safe, as it counts once.");
  }
  forgetVerdict();
  if (answer.outdated) return check("The run has changed meanwhile, so nothing was done. It would now be accepted like this.");
  if (!answer.ok) return showVerdict("bad", "It was refused. The run is unchanged.", reasonOf(answer));
  byId("change-text").value = "";
  byId("editor").close();
  const effects = (answer.effects ?? []).map(({ text, steps }) => `${text} ${steps.slice(0, 8).join(", ")}${steps.length > 8 ? ", …" : ""}`.trim());
  notify([`Accepted. The run is at revision ${answer.revision}.`, ...effects].join("\n"), "good");
}

for (const verb of ["pause", "close"]) onPress(byId(verb), () => tell(verb));
for (const verb of ["cancel", "halt"]) onPress(byId(verb), () => stop(verb));
for (const id of ["resume", "apply"]) byId(id).classList.add("starts");
onPress(byId("resume"), () => tell("resume", { seen: known.frame.pauses }));
onPress(byId("check"), () => check());
onPress(byId("question-yes"), async () => byId("question").close("yes"));
onPress(byId("question-no"), async () => byId("question").close());
byId("notice-close").onclick = () => { byId("notice").hidden = true; };
byId("change").onclick = () => {
  if (!unanswered) forgetVerdict();
  byId("editor").showModal();
  watchButtons();
};
byId("editor-close").onclick = () => byId("editor").close();
byId("change-text").oninput = () => { fileName = "<change>"; forgetVerdict(); };
byId("change-file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  forgetVerdict();
  byId("change-text").value = await file.text();
  fileName = file.name;
  target.value = "";
  await check();
};
