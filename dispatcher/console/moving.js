// The report's timeline, which here moves with the run and also draws what is to come.

const OWN_LANES_UP_TO = 40;
const STEPS_IN_VIEW = 12;
const NEXT_STEPS = 8; // shared among the agents

const isOn = (step) => step.state === "running" || step.state === "held";
const soonestStart = (step) => step.command ?? known.windows.get(step.start)?.[0] ?? Infinity;

function drawComing(pen, [start, latestStart], [end, latestEnd], y) {
  pen.outline(start, Math.max(latestEnd, start + 2), y - 7, 14, { stroke: "edge", fill: "card", dash: [4, 3] });
  pen.box(start, Math.max(latestStart, start + 2), y - 7, 4, "edge");
  pen.box(end, Math.max(latestEnd, end + 2), y + 3, 4, "report");
}

const LEGEND_OF_THE_FUTURE = {
  "may start": (pen) => drawComing(pen, [2, 16], [40, 40], 10),
  "may end": (pen) => drawComing(pen, [-9, -9], [12, 26], 10),
};

// An agent's steps that have started share as few lanes as they can, and its next few get one each.
function sharedLanes(agent, steps, mostNext) {
  const lanes = [];
  for (const step of steps.filter((each) => each.command !== undefined).sort((a, b) => a.command - b.command)) {
    const free = lanes.find(({ bars }) => !isOn(bars.at(-1)) && bars.at(-1).until <= step.command);
    if (free) free.bars.push(step);
    else lanes.push({ agent, name: "", bars: [step], isShared: true });
  }
  const coming = steps.filter((each) => each.state === "waiting" && known.windows.has(each.start));
  coming.sort((a, b) => soonestStart(a) - soonestStart(b));
  const next = ownLanes(agent, coming.slice(0, mostNext));
  if (!lanes.length && coming.length) lanes.push({ agent, name: "", bars: [], isShared: true }); // so that lanes do not jump
  return [...lanes, ...next];
}

const ownLanes = (agent, steps) => steps.map((step) => ({ agent, name: step.name, bars: [step] }));

class MovingTimeline extends Timeline {
  constructor(onPick) {
    super({ lanes: [], events: Object.create(null), holdups: [], changes: [], end: 1, unit: { seconds: 1, symbol: "s" } }, onPick);
    Object.assign(this, { now: 0, horizon: 1, reach: null, isFollowing: true });
  }

  // Lays the steps out again.
  update() {
    const { frame, steps } = known;
    const groups = new Map();
    for (const step of steps.values()) (groups.get(step.agent) ?? groups.set(step.agent, []).get(step.agent)).push(step);
    this.isLarge = steps.size > OWN_LANES_UP_TO;
    this.findStride();
    const mostNext = Math.ceil(NEXT_STEPS / groups.size);
    const lanes = [...groups].flatMap(([agent, own]) => (this.isLarge ? sharedLanes(agent, own, mostNext) : ownLanes(agent, own)));
    const unit = { seconds: frame.unit, symbol: UNITS[frame.unit] };
    Object.assign(this.run, { lanes, unit, changes: frame.changes, holdups: frame.holdups });
    if (this.named !== steps.size) this.differences = differencesOf([...groups.keys(), ...[...steps.values()].map((step) => step.name)]);
    this.named = steps.size;
    this.places = new Map();
    this.horizon = 0;
    lanes.forEach((lane, row) => lane.bars.forEach((bar) => {
      for (const event of [bar.start, bar.key]) this.places.set(event, { row, bar });
      const [earliest, latest] = known.windows.get(bar.key) ?? [];
      this.horizon = Math.max(this.horizon, latest ?? earliest ?? 0);
    }));
  }

  // A long or open run shows about a dozen steps' time. That changes only when it is far off, so that the view is steady.
  findStride() {
    const begun = [...known.steps.values()].filter((step) => step.command !== undefined).slice(-50);
    const lengths = begun.map((step) => (step.window?.[1] ?? step.until) - step.command).filter((length) => length > 0).sort((a, b) => a - b);
    const wanted = STEPS_IN_VIEW * (lengths[Math.floor(lengths.length / 2)] ?? 10 * known.frame.speed / STEPS_IN_VIEW);
    if (!(this.stride > wanted / 4 && this.stride < wanted * 4)) this.stride = wanted;
  }

  add(step) {
    for (const event of [step.start, step.key]) this.run.events[event] = { why: [step.name] };
  }

  tick() {
    this.now = now();
    this.last = Math.max(this.now * (isLive() ? 1.15 : 1), this.horizon, 1e-3);
    if (this.isFollowing) {
      const reach = this.reach ?? ((this.isLarge || known.frame.stays_open) && state() !== "finished" ? this.stride : null);
      if (reach === null) [this.from, this.length] = [-0.025 * this.last, 1.06 * this.last];
      else [this.from, this.length] = [Math.max(this.now - 0.55 * reach, -0.02 * reach), reach];
    }
    for (const holdup of this.run.holdups) if (holdup.goes_on) holdup.until = this.now;
    byId("follow").ariaPressed = this.isFollowing;
    this.redraw();
  }

  fit() { Object.assign(this, { isFollowing: true, reach: null }); }

  show(from, length) {
    this.isFollowing = false;
    super.show(from, length);
  }

  zoom(factor, around) {
    if (this.isFollowing && around === undefined) this.reach = Math.max(this.length / factor, 1e-3);
    else super.zoom(factor, around);
  }

  eventAt(x, y) {
    const lane = y < AXIS ? null : this.run.lanes[Math.floor((y - AXIS + this.scroller.scrollTop) / LANE)];
    return super.eventAt(x, y) ?? (lane?.bars.length === 1 ? lane.bars[0].start : null);
  }

  drawChanges(pen) {
    super.drawChanges(pen);
    const x = this.x(this.now);
    if (!isLive()) return;
    pen.path([[x, AXIS], [x, this.height]], { stroke: "ink", width: 1.5 });
    pen.path([[x - 5, AXIS], [x + 5, AXIS], [x, AXIS + 7]], { fill: "ink" });
  }

  drawBars(pen, lane, y) {
    for (const step of lane.bars) {
      const until = step.state === "running" && step.ended_after === undefined ? Math.max(this.now, step.until) : step.until;
      if (lane.isShared && !isOn(step) && (until < this.from || step.command > this.from + this.length)) continue;
      const isChosen = [step.start, step.key].includes(this.selected);
      const [start, end] = [step.start, step.key].map((event) => known.windows.get(event)?.map((time) => this.x(time ?? Infinity)));
      const [x0, x1] = [this.x(step.command), this.x(until)];
      if (step.state === "waiting" && start && end) drawComing(pen, start.map((x) => Math.max(x, this.x(this.now))), end, y);
      if (step.state === "running" && end) drawComing(pen, [x1, x1], end.map((x) => Math.max(x, x1)), y);
      if (step.command !== undefined) {
        if (lane.isShared && x1 - x0 < 12 && !isChosen) pen.box(x0, Math.max(x1 - 1, x0 + 0.7), y - 7, 14, "edge");
        else this.drawMarks(pen, { ...step, window: end ? undefined : step.window }, x0, x1, y, isChosen, lane.isShared);
        if (step.state === "running" && step.fraction) pen.box(x0, x0 + (x1 - x0) * step.fraction, y + 2, 5, "edge");
      }
      for (const time of step.faults) pen.fault(this.x(time), y);
      if (!lane.isShared) this.drawNote(pen, step, step.command === undefined ? start?.[0] : x0, end?.[1] ?? x1, y);
    }
  }

  // Beside the bar, on the side that has more room.
  drawNote(pen, step, x0, x1, y) {
    const isDrawn = x0 !== undefined;
    const isPlain = ["running", "done"].includes(step.state) || (isDrawn && step.state === "waiting");
    const text = [isPlain ? "" : step.state, notesOn(step)].filter(Boolean).join(" · ");
    const from = Math.max(isDrawn ? x1 : this.x(step.left ?? this.now), this.left) + 14;
    const [before, after] = [(isDrawn ? x0 : from - 14) - this.left - 16, this.width - from];
    const colour = step.state === "held" ? "assumed" : "quiet";
    if (Math.max(before, after) < 70) pen.text(text, this.left + 8, y + 15, this.width - this.left - 16, colour);
    else if (after >= Math.min(before, 200)) pen.text(text, from, y, after, colour);
    else pen.text(text, this.left + before + 4, y, before, colour, "right");
  }
}
