// Listens to the console, and shows what it says.

const LOST_AFTER_MS = 5000;
const RECONNECT_MS = 1000;
const TICK_MS = 250;
const MOST_ROWS = 30;
const MOST_PRESSING_FIRST = ["held", "running", "waiting", "failed", "done"];
const STATE_WORDS = { silent: "not answering", lost: "no contact" };

const timeline = new MovingTimeline((event) => select(event));
let painting = null;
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
  if (guaranteed) return ["good", "✓ Holds", state() === "paused" ? "if the run is resumed in time" : "while the world keeps its bounds"];
  if (count) return ["bad", "✕ At risk", `${count} ${count > 1 ? "constraints" : "constraint"} broken, or may break`];
  if (!frame.is_connected) return ["warn", "! No link", "the rest waits"];
  return ["warn", "! On hold", frame.out_of_reach ? "some of the rest waits" : "the rest waits for a step in trouble"];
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
  const fromNow = outlook.finish.map((time) => (time === null ? null : Math.max(time - now(), 0)));
  showTile("finish", "", rangeText(outlook.finish), fromNow[0] === null ? "" : `in ${rangeText(fromNow)}`);
  const slack = outlook.slack === null ? "any time" : timeText(Math.max(outlook.slack - (now() - outlook.at), 0));
  if (outlook.guaranteed) showTile("slack", isPaused ? "warn" : "", slack, isPaused ? "from now" : "and the guarantee still holds");
  else showTile("slack", "none", "–", "no pause is known to be safe");
}

function showAgents() {
  const troubledFirst = known.frame.agents.toSorted((a, b) => Boolean(b.trouble) - Boolean(a.trouble));
  showRows(byId("agents"), troubledFirst, (agent) => agent.name, ({ name }) => {
    const words = element("span", { className: "quiet" });
    const row = element("li", {}, `${name} `, words);
    return [row, ({ heard, trouble }) => {
      const last = heard === null ? "not heard yet" : `heard ${timeText(Math.max(now() - heard, 0))} ago`;
      row.dataset.tone = !isLive() ? "none" : trouble ? "bad" : heard === null ? "none" : "good";
      write(words, !isLive() ? "–" : trouble ? `${trouble}, ${last}` : last);
    }];
  });
}

function timeLeft({ kind, event, by }) {
  const deadline = known.outlook?.deadlines_behind.find(([end]) => end === event)?.[1] ?? null;
  const isDeadlineFirst = kind === "held" && deadline !== null && (by === null || deadline < by);
  const limit = isDeadlineFirst ? deadline : by;
  if (limit === null) return kind === "risk" || !known.outlook ? "" : "no time limit";
  return limit < now() ? `${timeText(now() - limit)} over` : `${timeText(limit - now())} ${isDeadlineFirst ? "to a deadline" : "left"}`;
}

function showAsks() {
  const risks = (known.outlook?.risks ?? []).map((risk) => ({ ...risk, kind: "risk" }));
  const asks = isLive() ? [...known.frame.asks, ...risks] : [];
  showRows(byId("asks"), asks, (ask) => `${ask.kind} ${ask.event} ${ask.text}`, ({ kind, event, name, text, outcomes }) => {
    const left = element("span", { className: "left" });
    const headline = { go: `${name} asks`, held: `${name} is held`, risk: "At risk" }[kind];
    const top = element("div", { className: "row" }, eventButton(event, headline), left);
    const row = element("li", { className: kind }, top, element("p", {}, text), element("div", { className: "choices" }, ...ordersFor(kind, name, outcomes)));
    return [row, (ask) => write(left, timeLeft(ask))];
  });
  write(byId("ask-count"), asks.length ? `${asks.length}` : "");
  write(byId("no-asks"), asks.length ? "" : isLive() || state() === "finished" ? "Nothing." : "Not known.");
  document.title = `${asks.length ? `(${asks.length}) ` : ""}${known.frame.title}: ${STATE_WORDS[state()] ?? state()}`;
}

function eventButton(event, text) {
  return element("button", { className: "event", onclick: () => { select(event); byId("selected").focus(); } }, text);
}

function whenText(step) {
  const [start, end] = [step.start, step.key].map((event) => known.windows.get(event));
  if (step.state === "waiting") return start ? `starts ${rangeText(start.map((time) => (time === null ? null : Math.max(time, now()))))}` : "";
  if (step.state === "running" && end) return `ends ${rangeText(end)}`;
  if (step.command === undefined) return "";
  return isOn(step) ? `since ${timeText(step.command)}` : `ran ${rangeText([step.command, step.until])}`;
}

function showSteps() {
  const fold = (text) => text.normalize("NFC").toLowerCase();
  const wanted = fold(byId("search").value.trim());
  const groups = new Map(MOST_PRESSING_FIRST.map((word) => [word, []]));
  for (const step of known.steps.values()) {
    if (!wanted || fold(step.name).includes(wanted)) (groups.get(step.state) ?? groups.set(step.state, []).get(step.state)).push(step);
  }
  groups.set("waiting", groups.get("waiting").map((step) => [soonestStart(step), step]).sort(([a], [b]) => a - b || 0).map(([, step]) => step));
  groups.get("done").sort((a, b) => b.until - a.until);
  const steps = [...groups.values()].flat();
  const counts = [...groups].filter(([, group]) => group.length).map(([word, group]) => `${group.length.toLocaleString("en")} ${word}`);
  write(byId("tally"), counts.join(", "));
  write(byId("more-steps"), steps.length > MOST_ROWS ? `… and ${(steps.length - MOST_ROWS).toLocaleString("en")} more. Search finds them.` : "");
  showRows(byId("steps"), steps.slice(0, MOST_ROWS), (step) => step.key, ({ name, agent, start }) => {
    const [badge, when, notes, meter] = ["span", "span", "span", "progress"].map((tag) => element(tag));
    const label = element("span", {}, eventButton(start, name), element("span", { className: "quiet" }, agent));
    const row = element("li", {}, badge, label, when, element("span", { className: "quiet" }, meter, notes));
    row.dataset.step = name;
    return [row, (step) => {
      badge.className = `badge ${step.state}`;
      write(badge, step.state);
      write(when, whenText(step));
      write(notes, notesOn(step));
      Object.assign(meter, { hidden: step.state !== "running" || step.fraction === undefined, value: step.fraction ?? 0 });
    }];
  });
}

function showJobs() {
  const jobs = known.frame.jobs ?? known.outlook?.jobs ?? [];
  const counts = [...Map.groupBy(jobs, (job) => job.state)].map(([word, group]) => `${group.length.toLocaleString("en")} ${word}`);
  byId("job-list").hidden = !jobs.length;
  write(byId("job-tally"), counts.join(", "));
  showRows(byId("jobs"), jobs.slice(0, MOST_ROWS), (job) => job.name, ({ name }) => {
    const [badge, when] = [element("span"), element("span", { className: "quiet" })];
    const toSteps = element("button", { className: "event", onclick: () => { byId("search").value = `${name}.`; showSteps(); } }, name);
    return [element("li", {}, badge, toSteps, when), ({ state: word, end }) => {
      badge.className = `badge ${word}`;
      write(badge, word);
      write(when, end === null ? "" : `${word === "done" ? "at" : "by"} ${timeText(end)}`);
    }];
  });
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
    onPress(element("button", { className: "order" }, `Skip ${name}…`), () => skip(name)),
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
  for (const button of document.querySelectorAll(".order")) button.disabled = !isLive();
  const hadFocus = ["pause", "resume"].includes(document.activeElement?.id);
  byId("pause").hidden = state() === "paused";
  byId("resume").hidden = state() !== "paused";
  if (hadFocus) byId(state() === "paused" ? "resume" : "pause").focus();
  byId("halt").hidden = !known.frame?.owed?.length;
  byId("close").hidden = !known.frame?.stays_open;
}

// What moves with the clock.
function tick() {
  const { frame } = known;
  if (!frame) return;
  const speed = frame.speed === 1 ? "" : `${frame.speed} times real time`;
  const owed = frame.owed.length > 0 && `${frame.is_aborting && isLive() ? "ABORTING, still to do" : "owed"}: ${frame.owed.join(", ")}`;
  const facts = [frame.simulated && "SIMULATED", owed, isLive() && `now ${timeText(now())}`, `revision ${frame.revision}`, speed, frame.world, frame.trace];
  write(byId("facts"), facts.filter(Boolean).join("  ·  "));
  showOutlook();
  showAgents();
  showAsks();
  timeline.tick();
}

function showAll() {
  if (!known.frame) return;
  write(byId("title"), known.frame.title);
  timeline.update();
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
  painting ??= requestAnimationFrame(() => {
    painting = null;
    showAll();
  });
}

function setOutlook(outlook) {
  known.outlook = outlook;
  known.windows = new Map((outlook?.windows ?? []).map(([event, ...window]) => [event, window]));
}

function take(frame) {
  if (frame.whole) known.steps.clear();
  if (frame.whole || "outlook" in frame) setOutlook(frame.outlook ?? null);
  for (const step of frame.steps) {
    known.steps.set(step.key, step);
    timeline.add(step);
  }
  Object.assign(known, { frame, heardAt: performance.now(), isLost: false });
  showSoon();
}

function lose() {
  known.isLost = true;
  setOutlook(null);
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

byId("search").oninput = showSteps;
byId("zoom-in").onclick = () => timeline.zoom(2);
byId("zoom-out").onclick = () => timeline.zoom(0.5);
byId("follow").onclick = () => timeline.fit();
matchMedia("(prefers-color-scheme: dark)").onchange = showLegend;
setInterval(() => (known.isLost || performance.now() - known.heardAt < LOST_AFTER_MS ? tick() : lose()), TICK_MS);
showLegend();
showState();
listen();
