// What an operator can do. The run itself judges each order, so two pages cannot both act on one step.

const NOTICE_MS = 5000;
const DONE = {
  pause: "Paused", resume: "Resumed", cancel: "Cancelled", halt: "Halted", close: "The run will end when its work is done",
  confirm: "Confirmed", fail: "Marked as failed:", skip: "Skipped", retry: "Trying again:",
};
let noticeTimer;
let fileName = "<change>";

function notify(text, tone) {
  Object.assign(byId("notice"), { hidden: false, textContent: text }).dataset.tone = tone;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => { byId("notice").hidden = true; }, tone === "good" ? NOTICE_MS : 3 * NOTICE_MS);
}

async function send(order) {
  try {
    return await (await fetch(addressOf("/order"), { method: "POST", body: JSON.stringify(order) })).json();
  } catch {
    return { ok: false, isUnknown: true, reason: "The console did not answer. The trace says whether the run acted." };
  }
}

const reasonOf = (answer) => answer.conflict?.text ?? answer.reason;

async function tell(verb, activity = null, value = null) {
  const answer = await send({ type: "tell", verb, activity, value });
  if (answer.ok) notify(`${[DONE[verb], activity, value && `as ${value}`].filter(Boolean).join(" ")}.`, "good");
  else notify(`${answer.isUnknown ? "" : "Refused: "}${reasonOf(answer)}`, "bad");
}

// The second click of a double click is dropped, as by then another button may be under the pointer.
function onPress(button, act) {
  let isBusy = false;
  button.onkeydown = (press) => { if (press.repeat && press.key === "Enter") press.preventDefault(); };
  button.onclick = async (click) => {
    if (isBusy || click.detail > 1) return;
    isBusy = true;
    await act().finally(() => { isBusy = false; });
  };
  return button;
}

function isMeant(title, text, items, yes) {
  const dialog = byId("question");
  write(byId("question-title"), title);
  write(byId("question-text"), text);
  write(byId("question-yes"), yes);
  byId("question-items").replaceChildren(...items.map((item) => element("li", {}, item)));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => { dialog.onclose = () => resolve(dialog.returnValue === "yes"); });
}

async function skip(name) {
  const answer = await send({ type: "tell", verb: "skip", activity: name, dry_run: true });
  if (!answer.ok) return notify(`Refused: ${reasonOf(answer)}`, "bad");
  const others = (answer.skipped ?? []).filter((each) => each !== name && each !== name.replace(/@\d+$/, ""));
  const text = others.length ? "These must follow it, and are skipped with it:" : "Nothing else is skipped with it.";
  if (await isMeant(`Skip ${name}?`, text, others, "Skip")) await tell("skip", name);
}

async function fail(name) {
  if (await isMeant(`No go for ${name}?`, "It counts as failed. Unless the plan has a branch for that, its policy for faults applies, which may abort the run.", [], "No go")) {
    await tell("fail", name);
  }
}

const runningSteps = () => [...known.steps.values()].filter(isOn).map((step) => step.name);

async function cancel() {
  const { owed } = known.frame;
  const running = runningSteps().filter((name) => !owed.includes(name.replace(/@\d+$/, "")));
  const then = owed.length ? `only what is owed goes on (${owed.join(", ")})` : "nothing more starts";
  const text = `This cannot be undone. ${running.length ? `These are stopped, and ${then}:` : `${then[0].toUpperCase()}${then.slice(1)}.`}`;
  if (await isMeant("Cancel the run?", text, running, "Cancel the run")) await tell("cancel");
}

async function halt() {
  const text = `This cannot be undone. Everything is stopped, and these are owed and will NOT be done:`;
  if (await isMeant("Halt the run?", text, known.frame.owed, "Halt")) await tell("halt");
}

// The buttons for a step that asks for a GO, or is held.
function ordersFor(kind, name, outcomes = []) {
  const button = (label, act, style = "") => {
    const properties = { className: `order ${style}`, ariaLabel: `${label.replace("…", "")} ${name}`, disabled: !isLive() };
    return onPress(element("button", properties, label), act);
  };
  const confirm = () => tell("confirm", name);
  const skipping = button("Skip…", () => skip(name));
  const confirming = (label, style) => (outcomes.length ? outcomes.map((each) => button(each, () => tell("confirm", name, each))) : [button(label, confirm, style)]);
  return {
    go: [...confirming("GO", "primary"), button("No go…", () => fail(name)), skipping],
    held: [button("Retry", () => tell("retry", name), "primary"), ...confirming("Mark done"), skipping],
  }[kind] ?? [];
}

function showVerdict(tone, headline, detail) {
  const verdict = byId("verdict");
  verdict.hidden = false;
  verdict.dataset.tone = tone;
  write(verdict.firstChild, headline);
  write(verdict.lastChild, detail);
}

function forgetVerdict() {
  byId("verdict").hidden = byId("apply").hidden = true;
}

// Only the text that was checked can be applied, and its id makes it count once.
async function check() {
  const change = { type: "amend", text: byId("change-text").value, file: fileName };
  const answer = await send({ ...change, dry_run: true });
  if (change.text !== byId("change-text").value) return;
  byId("apply").hidden = !answer.ok;
  if (!answer.ok) return showVerdict("bad", answer.isUnknown ? "No answer." : "It would be refused.", reasonOf(answer));
  const finish = rangeText(answer.finish.map((time) => (time === "inf" ? null : Number(time))));
  const without = known.outlook ? `\nWithout it: ${rangeText(known.outlook.finish)}` : "";
  showVerdict("good", "It would be accepted.", `Finish with it: ${finish}${without}`);
  const id = crypto.randomUUID();
  onPress(byId("apply"), () => apply({ ...change, id }));
}

async function apply(change) {
  const answer = await send(change);
  if (answer.isUnknown) return showVerdict("bad", "No answer.", `${answer.reason} Applying it again is safe.`);
  forgetVerdict();
  if (!answer.ok) return showVerdict("bad", "It was refused. The run is unchanged.", reasonOf(answer));
  byId("change-text").value = "";
  byId("editor").close();
  notify(`Accepted. The run is at revision ${answer.revision}.`, "good");
}

for (const verb of ["pause", "resume", "close"]) onPress(byId(verb), () => tell(verb));
onPress(byId("cancel"), cancel);
onPress(byId("halt"), halt);
onPress(byId("check"), check);
onPress(byId("question-yes"), async () => byId("question").close("yes"));
onPress(byId("question-no"), async () => byId("question").close());
byId("change").onclick = () => { forgetVerdict(); byId("editor").showModal(); };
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
