// Listens to the console, and shows what it says.

const LOST_AFTER_MS = 5000;
const RECONNECT_MS = 1000;
const TICK_MS = 250;
const PAINT_MS = 110; // at most this often, as the run may share the machine
const STATE_WORDS = { silent: "not answering", lost: "no contact" };

const timeline = new MovingTimeline((event) => select(event));
let painting = null;
let paintedAt = 0;
let explained = { event: null, line: null, isAsking: false };

function trouble() {
  const { frame } = known;
  const old = frame ? ` What is below is from ${timeText(frame.last_record)}, and is not current.` : "";
  return {
    lost: ["No contact with the console.", `The run may be going on. If "dispatcher watch" was started again, open its new address.${old}`],
    down: ["The run is down.", `Nothing is guaranteed until "dispatcher run --resume" goes on with it.${old}`],
    silent: ["The run is not answering.", `Its process may be stopped or blocked.${old}`],
    unreadable: ["The trace cannot be followed.", `${frame?.problem}${old}`],
  }[state()];
}

function showTile(id, tone, figure, remark = "") {
  const [, ...lines] = byId(id).children;
  byId(id).dataset.tone = tone;
  [figure, remark].forEach((text, place) => write(lines[place], text));
}

function guaranteeOf(frame, { guaranteed, risk_count: count }) {
  if (guaranteed) return ["good", "✓ Guaranteed", `Holds ${state() === "paused" ? "if the run is resumed in time" : "while the world keeps its bounds"}`];
  if (count) return ["bad", "✕ At risk", `${count} ${count > 1 ? "constraints" : "constraint"} broken, or may break`];
  return ["warn", "! Not guaranteed", frame.is_connected ? "some of the rest waits, though no deadline depends on it" : "the connection is down"];
}

const ENDINGS = { ok: ["good", "✓ Ended ok"], failed: ["bad", "✕ Failed"], "in doubt": ["warn", "? In doubt"] };

function showOutlook() {
  const { frame, outlook } = known;
  if (state() === "finished") {
    const { outcome, reason } = frame.outcome;
    showTile("guarantee", ...ENDINGS[outcome], frame.simulated ? `in simulation: ${reason}` : reason);
    showTile("finish", "", timeText(frame.last_record), "the run has finished");
    return showTile("slack", "none", "–");
  }
  if (!isLive() || !outlook || !frame.is_proved) {
    const word = state() === "down" ? "None" : trouble() ? "Unknown" : state() === "ending" ? "Ending…" : "Checking…";
    showTile("guarantee", trouble() ? "bad" : "none", word);
    return ["finish", "slack"].forEach((id) => showTile(id, "none", "–"));
  }
  const isPaused = state() === "paused";
  const [tone, verdict, remark] = guaranteeOf(frame, outlook);
  showTile("guarantee", tone, verdict, frame.out_of_reach ? `${remark}; out of reach: ${frame.out_of_reach}` : remark);
  const fromNow = outlook.finish?.map((time) => (time === null ? null : Math.max(time - now(), 0)));
  if (fromNow) showTile("finish", "", rangeText(outlook.finish), fromNow[0] === null ? "" : `in ${rangeText(fromNow)}`);
  else showTile("finish", "none", outlook.is_idle ? "–" : "Not known", outlook.is_idle ? "no work is waiting" : "some of the rest waits");
  const slack = outlook.slack === null ? "any time" : timeText(Math.max(outlook.slack - (now() - outlook.at), 0));
  if (outlook.guaranteed) showTile("slack", isPaused ? "warn" : "", slack, isPaused ? "from now" : "and the guarantee still holds");
  else showTile("slack", "none", "–", "no pause is known to be safe");
}

function showAgents() {
  const troubledFirst = known.frame.agents.toSorted((a, b) => Boolean(b.trouble) - Boolean(a.trouble));
  showRows(byId("agents"), troubledFirst, (agent) => agent.name, ({ name }) => {
    const words = element("span", { className: "quiet" });
    const row = element("li", {}, element("button", { className: "event", onclick: () => searchFor(name) }, name), " ", words);
    return [row, ({ heard, trouble }) => {
      const last = heard === null ? "not heard yet" : `heard ${timeText(Math.max(now() - heard, 0))} ago`;
      row.dataset.tone = !isLive() ? "none" : trouble ? "bad" : heard === null ? "none" : "good";
      write(words, !isLive() ? "–" : trouble ? `${trouble}, ${last}` : last);
    }];
  });
}

function eventButton(event, text) {
  return element("button", { className: "event", onclick: () => { select(event); byId("selected").focus({ preventScroll: true }); } }, text);
}

function showLog() {
  showRows(byId("log"), known.frame.log.toReversed(), (line) => `${line.id} ${line.at}`, ({ at, what, text }) => {
    const className = ["fault", "at risk", "refused", "disconnected", "unreachable", "abandoned"].includes(what) ? "broken" : "";
    return [element("li", {}, element("span", { className: "quiet" }, timeText(at)), element("span", { className }, what), element("span", {}, text))];
  });
}

function select(event) {
  timeline.selected = event;
  timeline.scrollTo(event);
  byId("prompt").hidden = true;
  write(byId("selected"), `Why ${event}`);
  bringIntoView(byId("selected"));
  showSelected();
}

// It asks again whenever the run has done something, one question at a time.
async function showSelected() {
  const event = timeline.selected;
  const line = known.frame.log.at(-1)?.id;
  if (event === null) return;
  const step = known.steps.get(event) ?? [...known.steps.values()].find((each) => each.start === event);
  const maySkip = step && isLive() && (isOn(step) || step.state === "waiting");
  showRows(byId("step-orders"), maySkip ? [step.name] : [], String, (name) => [
    onPress(element("button", { className: "order" }, `Skip ${name}…`), () => putToOperator("skip", name)),
  ]);
  if (known.isLost || explained.isAsking || (explained.event === event && explained.line === line)) return;
  explained = { event, line, isAsking: true };
  const answer = await fetch(addressOf("/why", { event })).then((reply) => reply.json()).catch(() => ({}));
  explained.isAsking = false;
  showRows(byId("why"), answer.chain ?? [], JSON.stringify, ({ event: cause, lines: [first, ...rest] }) => [
    element("li", {}, element("p", {}, eventButton(cause, first)), ...rest.map((text) => element("p", {}, text))),
  ]);
}

function showLegend() {
  const past = ["command", "running", "true end", "report in flight", "assumed", "fault", "pause, stall or outage"].map((label) => [label, LEGEND[label]]);
  byId("legend").replaceChildren(...[...Object.entries(LEGEND_OF_THE_FUTURE), ...past].map(([label, draw]) => {
    const sample = element("canvas");
    draw(new Pen(sample, 28, 20));
    return element("li", {}, sample, label);
  }));
}

function showState() {
  const [headline, detail] = trouble() ?? ["", ""];
  byId("banner").hidden = !headline;
  write(byId("banner-headline"), headline);
  write(byId("banner-detail"), detail);
  document.body.classList.toggle("stale", Boolean(headline));
  byId("state").className = `badge ${state()}`;
  write(byId("state"), STATE_WORDS[state()] ?? state());
  const focused = document.activeElement;
  for (const button of document.querySelectorAll(".order")) button.disabled = !isLive() || button.dataset.waits === "true";
  byId("pause").disabled ||= state() === "paused";
  byId("resume").disabled ||= state() !== "paused";
  if (["pause", "resume"].includes(focused?.id) && focused.disabled) byId(focused.id === "pause" ? "resume" : "pause").focus();
  byId("close").hidden = !known.frame?.stays_open;
  watchButtons();
}

function showOwed() {
  const { owed, is_aborting: isAborting } = known.frame;
  const lead = state() === "finished" ? "Left undone" : isAborting ? "Aborting. Still to do" : "An abort would still do";
  Object.assign(byId("owed"), { hidden: !owed.length }).dataset.tone = isAborting || state() === "finished" ? "warn" : "none";
  write(byId("owed"), `${lead}: ${owed.slice(0, 8).join(", ")}${owed.length > 8 ? ` and ${owed.length - 8} more` : ""}`);
}

// What moves with the clock.
function tick() {
  const { frame } = known;
  if (!frame) return;
  paintedAt = performance.now();
  const speed = frame.speed === 1 ? "" : `${frame.speed} times real time`;
  const facts = [frame.simulated && "SIMULATED", isLive() && `now ${timeText(now())}`, `revision ${frame.revision}`, speed, frame.world, frame.trace];
  write(byId("facts"), facts.filter(Boolean).join("  ·  "));
  showOutlook();
  showAgents();
  showAsks();
  watchButtons();
  timeline.tick();
}

function showAll() {
  if (!known.frame) return;
  write(byId("title"), known.frame.title);
  timeline.update();
  showOwed();
  showJobs();
  showSteps();
  showLog();
  showSelected();
  tick();
}

// Frames may come faster than they can be painted, and a hidden page paints nothing but its title.
function showSoon() {
  showState();
  if (document.hidden && known.frame) showAsks();
  const paint = () => {
    painting = null;
    showAll();
  };
  painting ??= setTimeout(requestAnimationFrame, paintedAt + PAINT_MS - performance.now(), paint);
}

function setOutlook(outlook) {
  known.outlook = outlook;
  known.windows = new Map((outlook?.windows ?? []).map(([event, ...window]) => [event, window]));
}

function take({ steps, jobs, outlook, ...parts }) {
  if (parts.whole) [known.steps, known.jobs] = [new Map(), new Map()];
  if (outlook !== undefined) setOutlook(outlook);
  for (const step of steps) {
    known.steps.set(step.key, step);
    timeline.add(step);
  }
  for (const job of jobs) known.jobs.set(job.name, job);
  Object.assign(known, { frame: { ...known.frame, ...parts }, heardAt: performance.now(), isLost: false });
  showSoon();
}

function lose() {
  known.isLost = true;
  showSoon();
}

function listen() {
  const socket = new WebSocket(`ws://${location.host}${addressOf("/frames")}`);
  socket.onmessage = ({ data }) => take(JSON.parse(data));
  socket.onclose = () => {
    lose();
    setTimeout(listen, RECONNECT_MS);
  };
}

byId("search").oninput = () => { chosenJob = null; showJobs(); showSteps(); };
byId("zoom-in").onclick = () => timeline.zoom(2);
byId("zoom-out").onclick = () => timeline.zoom(0.5);
byId("follow").onclick = () => timeline.fit();
matchMedia("(prefers-color-scheme: dark)").onchange = showLegend;
setInterval(() => {
  if (!known.isLost && performance.now() - known.heardAt > LOST_AFTER_MS) lose();
  else if (painting === null) tick();
}, TICK_MS);
showLegend();
showState();
listen();
