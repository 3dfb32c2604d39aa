// Everything around the timeline.

const run = JSON.parse(byId("data").textContent);
const SIGNS = { met: "✓", broken: "✕", undecidable: "?" };

function eventButton(event, text = run.events[event].name, constraint = null) {
  return element("button", { className: "event", onclick: () => goTo(event, constraint) }, text);
}

function verdictOf(constraint) {
  const text = `${SIGNS[constraint.status]} ${constraint.status}`;
  if (!constraint.breach) return text;
  return element("button", { className: "event broken", onclick: () => goTo(constraint.breach.culprit, constraint) }, text);
}

// On a narrow screen, the button may be far from the timeline and the causes.
function goTo(event, constraint) {
  select(event, true, constraint);
  const [top, bottom] = [byId("scroller").getBoundingClientRect().top, byId("selected").getBoundingClientRect().bottom];
  if (top < 0 || bottom > window.innerHeight) byId("scroller").scrollIntoView();
}

// Fills a list a page at a time. `after` is where the button for the next page goes.
function paged(list, after, items, render, size, start = 0) {
  const rows = items.slice(start, start + size).map(render);
  list.append(...rows);
  if (start) Object.assign(rows[0], rows[0].tabIndex < 0 && { tabIndex: -1 }).focus({ preventScroll: true }); // its button has gone
  const left = items.length - start - size;
  if (left <= 0) return;
  const more = element("button", { className: "more" }, `Show more (${left.toLocaleString("en")} left)`);
  more.onclick = () => {
    more.remove();
    paged(list, after, items, render, Math.min(4 * size, 500), start + size);
  };
  after.after(more);
}

function showTable(parent, headings, items, render, size) {
  const body = element("tbody");
  const cells = headings.map((text) => element("th", { className: text === "slack" ? "number" : "" }, text));
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...cells)), body);
  parent.replaceChildren(...(items.length ? [table] : []));
  paged(body, table, items, (item) => element("tr", {}, ...render(item)), size);
}

function showConstraints(parent, constraints) {
  showTable(parent, ["verdict", "constraint", "slack"], constraints, (each) => [
    element("td", { className: each.status }, verdictOf(each)),
    element("td", {}, eventButton(each.from, undefined, each), " → ", eventButton(each.to, undefined, each), element("div", { className: "quiet" }, each.bounds)),
    element("td", { className: "number" }, each.slack),
  ], 50);
}

function select(event, reveal, constraint = null) {
  const chain = new Set();
  for (let next = event; next !== null && !chain.has(next); next = run.events[next].cause) chain.add(next);
  byId("selected").textContent = `Why ${run.events[event].name}`;
  byId("prompt").hidden = true;
  Object.assign(byId("breach"), { hidden: !constraint?.breach, textContent: constraint?.breach?.text ?? "" });
  byId("why").replaceChildren();
  document.querySelector("#why + .more")?.remove();
  paged(byId("why"), byId("why"), [...chain], (each) => {
    const [first, ...rest] = run.events[each].why;
    return element("li", {}, element("p", {}, eventButton(each, first)), ...rest.map((line) => element("p", {}, line)));
  }, 4);
  showConstraints(byId("own-constraints"), run.constraints.filter((each) => each.from === event || each.to === event));
  timeline.selected = event;
  timeline.broken = constraint?.breach ? constraint : null;
  if (reveal) timeline.reveal(event);
  if (reveal && timeline.broken) timeline.revealBreach();
  timeline.redraw();
}

function search() {
  const fold = (text) => text.normalize("NFC").toLowerCase();
  const wanted = fold(byId("search").value.trim());
  const matches = (text) => wanted !== "" && fold(text).includes(wanted);
  const named = [...run.events.keys()].filter((event) => [run.events[event].name, ...run.events[event].has].some(matches));
  const refusals = run.changes.filter((each) => !each.accepted && matches(each.text));
  const words = Object.keys(run.groups).filter((word) => wanted.length > 3 && word.startsWith(wanted));
  const found = [...new Set([...words.flatMap((word) => run.groups[word]), ...named])];
  for (const button of byId("groups").children) button.ariaPressed = words.includes(button.value);
  found.sort((a, b) => (fold(run.events[b].name) === wanted) - (fold(run.events[a].name) === wanted));
  byId("found").textContent = wanted ? `${(found.length + refusals.length).toLocaleString("en")} found` : "";
  byId("refusals").replaceChildren(...refusals.slice(0, 20).map((each) => element("p", {}, `At ${each.time}, ${each.text}`)));
  byId("matches").replaceChildren();
  document.querySelector("#matches + .more")?.remove();
  paged(byId("matches"), byId("matches"), found, (event) => eventButton(event), 100);
  timeline.matches = wanted ? new Set(found) : null;
  timeline.redraw();
  return found;
}

function showGroups() {
  byId("groups").replaceChildren(...Object.entries(run.groups).map(([word, events]) => {
    const button = element("button", { value: word, ariaPressed: false }, `${events.length.toLocaleString("en")} ${word}`);
    button.onclick = () => {
      byId("search").value = byId("search").value === word ? "" : word;
      search();
    };
    return button;
  }));
}

function showLegend() {
  const marks = { ...LEGEND, ...(run.changes.length && LEGEND_OF_CHANGES), ...(run.capacities.length && LEGEND_OF_RESOURCES) };
  byId("legend").replaceChildren(...Object.entries(marks).map(([label, draw]) => {
    const sample = element("canvas");
    draw(new Pen(sample, 28, 20));
    return element("li", {}, sample, label);
  }));
}

function showSummary() {
  document.title = `${run.title}: run report`;
  byId("title").textContent = run.title;
  Object.assign(byId("outcome"), { className: run.status, textContent: `${SIGNS[run.status]} ${run.outcome}` });
  byId("facts").textContent = run.facts.join("  ·  ");
  const count = (status) => run.constraints.filter((each) => each.status === status).length.toLocaleString("en");
  byId("tally").textContent = Object.keys(SIGNS).map((status) => `${count(status)} ${status}`).join(", ");
  showConstraints(byId("audit"), run.constraints);
  byId("capacities-section").hidden = !run.capacities.length;
  showTable(byId("capacities"), ["verdict", "resource"], run.capacities, (each) => [
    element("td", { className: each.status }, `${SIGNS[each.status]} ${each.status}`),
    element("td", {}, each.text),
  ], 50);
  byId("jobs-section").hidden = !run.jobs.length;
  showTable(byId("jobs"), ["job", "state", "end"], run.jobs, (each) => [
    element("td", {}, eventButton(each.event, each.name)),
    element("td", { className: each.state === "failed" || each.is_late ? "broken" : "" }, `${each.state}${each.is_late ? ", late" : ""}`),
    element("td", {}, each.end),
  ], 8);
  byId("faults-section").hidden = !run.faults.length;
  showTable(byId("faults"), ["at", "fault"], run.faults, (each) => [
    element("td", {}, each.time),
    element("td", {}, eventButton(each.event, each.text)),
  ], 50);
  byId("changes-section").hidden = !run.changes.length;
  showTable(byId("changes"), ["at", "change"], run.changes, (each) => [
    element("td", {}, each.time),
    element("td", {}, each.event === null ? each.text : eventButton(each.event, each.text)),
  ], 50);

  const most = Math.max(1, ...run.lateness.map(([, commands]) => commands));
  byId("lateness").append(...run.lateness.map(([label, commands]) => {
    const column = element("div", { className: "column" });
    column.style.height = `${commands ? 3 + (60 * commands) / most : 1}px`;
    return element("div", {}, commands ? commands.toLocaleString("en") : "", column, label);
  }));
}

const timeline = new Timeline(run, (event) => {
  select(event, false);
  bringIntoView(byId("selected"));
});
showSummary();
showGroups();
showLegend();
byId("search").oninput = search;
byId("search").onkeydown = (press) => {
  const found = press.key === "Enter" ? search() : [];
  if (found.length) select(found[(found.indexOf(timeline.selected) + 1) % found.length], true);
};
byId("zoom-in").onclick = () => timeline.zoom(2);
byId("zoom-out").onclick = () => timeline.zoom(0.5);
byId("fit").onclick = () => timeline.fit();
matchMedia("(prefers-color-scheme: dark)").onchange = () => { showLegend(); timeline.redraw(); };

// A run that went wrong opens on the trouble that its header names.
const firstBroken = run.constraints[run.opening.constraint];
const trouble = firstBroken?.breach.culprit ?? run.opening.event;
if (trouble !== undefined) {
  timeline.draw(); // gives the lanes their height, so that they can scroll
  timeline.scrollTo(trouble);
  select(trouble, false, firstBroken);
  if (firstBroken) timeline.revealBreach();
}
