// The jobs and the steps, as text. One search narrows both.

const MOST_ROWS = 30;
const MOST_JOBS = 6; // beyond those that need a person or are late
let chosenJob = null;

const fold = (text) => text.normalize("NFC").toLowerCase();
const numberText = (number) => NUMBER_FORMATS[0].format(number);
const andMore = (number) => (number > 0 ? `… and ${numberText(number)} more. Search finds them.` : "");

function matcher() {
  const wanted = fold(byId("search").value.trim());
  return (...texts) => !wanted || texts.some((text) => text && fold(text).includes(wanted));
}

function tallyOf(words) {
  return [...Map.groupBy(words, String)].map(([word, group]) => `${numberText(group.length)} ${word}`).join(", ");
}

function searchFor(text, job = null) {
  [byId("search").value, chosenJob] = [text, job];
  showJobs();
  showSteps();
  bringIntoView(byId("search"));
}

// Why a job comes before the others, if it does.
function alertsOfJobs() {
  const asking = (isLive() ? known.frame.asks : []).map(({ event }) => [known.steps.get(event)?.job, "needs a person"]);
  const late = [...known.jobs.values()].filter((job) => job.is_late).map((job) => [job.name, "late"]);
  const atRisk = (isLive() ? (known.outlook?.jobs_at_risk ?? []) : []).map((name) => [name, "at risk"]);
  return new Map([...atRisk, ...late, ...asking]);
}

function showJobs() {
  const [alerts, matches] = [alertsOfJobs(), chosenJob ? () => true : matcher()];
  const ends = new Map(isLive() ? known.outlook?.job_ends : []);
  const rank = (job) => ["needs a person", "at risk", "late", "failed", undefined].indexOf(alerts.get(job.name) ?? (job.state === "failed" ? "failed" : undefined));
  const soonest = (job) => (job.state === "done" ? -job.end : (ends.get(job.name) ?? Infinity));
  const all = [...known.jobs.values()].sort((a, b) => rank(a) - rank(b) || MOST_PRESSING_FIRST.indexOf(a.state) - MOST_PRESSING_FIRST.indexOf(b.state) || soonest(a) - soonest(b) || 0);
  const found = all.filter((job) => matches(job.name, job.state, alerts.get(job.name)));
  const shown = found.slice(0, Math.min(Math.max(alerts.size, MOST_JOBS), MOST_ROWS));
  byId("job-list").hidden = !all.length;
  write(byId("job-tally"), [tallyOf(all.map((job) => job.state)), tallyOf(all.map((job) => alerts.get(job.name)).filter(Boolean))].filter(Boolean).join("; of those, "));
  write(byId("more-jobs"), andMore(found.length - shown.length));
  const rows = shown.map((job) => ({ ...job, alert: alerts.get(job.name), by: ends.get(job.name) ?? null }));
  showRows(byId("jobs"), rows, (job) => job.name, ({ name }) => {
    const [badge, when] = [element("span"), element("span", { className: "quiet" })];
    const onclick = () => (chosenJob === name ? searchFor("") : searchFor(name, name));
    const button = element("button", { ariaLabel: name, onclick }, element("strong", {}, name), badge, when);
    return [element("li", {}, button), ({ alert, by, ...job }) => {
      const end = job.end !== null ? `at ${timeText(job.end)}` : by !== null && ["running", "waiting"].includes(job.state) && `by ${timeText(by)}`;
      Object.assign(button, { ariaPressed: chosenJob === name }).dataset.tone = alert === "needs a person" ? "warn" : alert ? "bad" : "";
      badge.className = `badge ${job.state}`;
      write(badge, job.state);
      write(when, [alert, end, job.due !== null && `due ${timeText(job.due)}`].filter(Boolean).join(" · "));
    }];
  });
}

function whenText(step) {
  const [start, end] = [step.start, step.key].map((event) => (isLive() ? known.windows.get(event) : undefined));
  if (step.state === "waiting") return start ? `starts ${rangeText(start.map((time) => (time === null ? null : Math.max(time, now()))))}` : "";
  if (step.state === "running" && end) return `ends ${rangeText(end)}`;
  if (step.command === undefined) return "";
  return isOn(step) ? `since ${timeText(step.command)}` : `ran ${rangeText([step.command, step.until])}`;
}

function foundSteps() {
  const [matches, all] = [matcher(), [...known.steps.values()]];
  if (chosenJob) return all.filter((step) => step.job === chosenJob);
  const groups = Map.groupBy(all.filter((step) => matches(step.name, step.agent, step.state, ...(step.resources ?? []))), (step) => step.state);
  groups.set("waiting", (groups.get("waiting") ?? []).map((step) => [soonestStart(step), step]).sort(([a], [b]) => a - b || 0).map(([, step]) => step));
  groups.get("done")?.sort((a, b) => b.until - a.until);
  return MOST_PRESSING_FIRST.flatMap((word) => groups.get(word) ?? []);
}

function showSteps() {
  const [steps, wanted, matches] = [foundSteps(), byId("search").value.trim(), matcher()];
  const refusals = wanted && !chosenJob ? known.frame.changes.filter(({ text }) => text && matches(text)).slice(-5) : [];
  write(byId("tally"), tallyOf(steps.map((step) => step.state)));
  write(byId("more-steps"), wanted && !steps.length && !refusals.length ? "No step, job, agent, resource or refused change matches." : andMore(steps.length - MOST_ROWS));
  showRows(byId("refusals"), refusals, ({ at }) => at, ({ at, text }) => [element("li", {}, `At ${timeText(at)}, ${text}`)]);
  showRows(byId("steps"), steps.slice(0, MOST_ROWS), (step) => step.key, ({ name, key, start }) => {
    const [badge, agent, when, notes, meter] = ["span", "span", "span", "span", "progress"].map((tag) => element(tag));
    const explain = () => {
      select(["held", "failed"].includes(known.steps.get(key).state) ? key : start);
      byId("selected").focus({ preventScroll: true });
    };
    const label = element("span", {}, element("button", { className: "event", onclick: explain }, name), Object.assign(agent, { className: "quiet" }));
    const row = element("li", {}, badge, label, when, element("span", { className: "quiet" }, meter, notes));
    row.dataset.step = name;
    return [row, (step) => {
      badge.className = `badge ${step.state}`;
      write(badge, step.state);
      write(agent, step.agent);
      write(when, whenText(step));
      write(notes, notesOn(step));
      Object.assign(meter, { hidden: step.state !== "running" || step.fraction === undefined, value: step.fraction ?? 0 });
    }];
  });
}
