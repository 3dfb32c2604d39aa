// The timeline is a canvas that draws only what is in view, so that it stays quick with many thousands of bars.

const AXIS = 24;
const LANE = 40;
const LINE = 13;
const NARROW = 600; // below this width, an agent stands above its step and not beside it
const FONT = "12px system-ui, sans-serif";

function palette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["card", "ink", "quiet", "line", "stripe", "bar", "edge", "report", "assumed", "bad", "chosen", "change", "unit"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

// For each name, the place where it first differs from the name that is most like it.
function differencesOf(names) {
  const sorted = [...new Set(names)].sort().map((name) => [...name]);
  const shared = (letters, other = []) => {
    const place = letters.findIndex((letter, at) => letter !== other[at]);
    return place < 0 ? letters.length : place;
  };
  return new Map(sorted.map((letters, place) => [letters.join(""), Math.max(shared(letters, sorted[place - 1]), shared(letters, sorted[place + 1]))]));
}

// Keeps `kept` letters, with the one at `difference` among them. If that is not known, the last are kept.
function shortened(letters, kept, difference = Infinity) {
  if (difference < kept) return [...letters.slice(0, kept), "…"].join("");
  const head = Math.floor(kept / 2);
  const from = difference - Math.floor(kept / 6);
  if (from + kept - head >= letters.length) return [...letters.slice(0, head), "…", ...letters.slice(head - kept)].join("");
  return [...letters.slice(0, head), "…", ...letters.slice(from, from + kept - head), "…"].join("");
}

// Ways to part a text in two: after the gap between words that is nearest its middle, or else right there.
function halves(text) {
  const letters = [...text];
  const middle = Math.ceil(letters.length / 2);
  const gaps = [...letters.keys()].filter((place) => /[ _.…-]/.test(letters[place - 1] ?? "x"));
  gaps.sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle));
  return [gaps[0] ?? middle, middle].map((place) => [letters.slice(0, place).join(""), letters.slice(place).join("")]);
}

// Each mark has a shape of its own, so that none depends on colour.
class Pen {
  constructor(canvas, width, height) {
    const ratio = window.devicePixelRatio || 1;
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    canvas.style.height = `${height}px`;
    this.context = canvas.getContext("2d");
    this.context.scale(ratio, ratio);
    Object.assign(this.context, { font: FONT, textBaseline: "middle" });
    this.colours = palette();
    this.differences = new Map();
  }

  path(points, { stroke, fill, width = 1, dash = [], close = false }) {
    const context = this.context;
    context.beginPath();
    points.forEach(([x, y]) => context.lineTo(x, y));
    if (close) context.closePath();
    if (fill) Object.assign(context, { fillStyle: this.colours[fill] }).fill();
    context.setLineDash(dash);
    if (stroke) Object.assign(context, { strokeStyle: this.colours[stroke], lineWidth: width }).stroke();
  }

  box(x0, x1, y, height, fill) {
    Object.assign(this.context, { fillStyle: this.colours[fill] }).fillRect(x0, y, x1 - x0, height);
  }

  outline(x0, x1, y, height, style) {
    this.path([[x0, y], [x1, y], [x1, y + height], [x0, y + height]], { ...style, close: true });
  }

  hatch(x0, x1, y, height, stroke, slant) {
    for (let x = x0 + 2; x + slant <= x1; x += 4) this.path([[x, y + height], [x + slant, y]], { stroke });
  }

  // The lines of as much of the text as fits. There are none if next to nothing does.
  lines(text, room, most) {
    const [letters, fits] = [[...text], (part) => this.context.measureText(part).width <= room];
    for (let [kept, shown] = [Math.min(letters.length, 200), text]; kept >= 2 || shown === text; ) {
      const lines = fits(shown) || letters.length <= 2 ? [shown] : most > 1 && halves(shown).find((pair) => pair.every(fits));
      if (lines) return lines;
      kept = Math.ceil(kept * 0.9) - 1;
      shown = shortened(letters, kept, this.differences.get(text));
    }
    return [];
  }

  text(text, x, y, room, colour = "ink", align = "left") { this.write(this.lines(text, room, 1), x, y, colour, align); }

  // Centred on `y`.
  write(lines, x, y, colour = "ink", align = "left") {
    Object.assign(this.context, { fillStyle: this.colours[colour], textAlign: align });
    lines.forEach((line, place) => this.context.fillText(line, x, y + (place - (lines.length - 1) / 2) * LINE));
  }

  activity(x0, x1, y, fill = "bar") { this.outline(x0, x1, y - 7, 14, { stroke: "edge", fill }); }
  stay(x0, x1, y, fill = "unit") { this.outline(x0, x1, y - 9, 18, { stroke: "report", fill }); }
  command(x, y) { this.path([[x - 4, y - 14], [x + 4, y - 14], [x, y - 7]], { fill: "ink" }); }
  end(x, y) { this.path([[x, y - 9], [x, y + 9]], { stroke: "ink", width: 3 }); }
  unsure(x0, x1, y) { this.hatch(x0, x1, y - 7, 14, "edge", 4); }
  window(x0, x1, y) { this.path([[x0, y - 9], [x0, y - 14], [x1, y - 14], [x1, y - 9]], { stroke: "quiet" }); }

  report(x0, x1, y) {
    this.path([[x0, y + 7], [x0, y + 13], [x1, y + 13]], { stroke: "report", width: 1.5, dash: [3, 2] });
    this.path([[x1 - 6, y + 9], [x1, y + 13], [x1 - 6, y + 17]], { fill: "report" });
  }

  buffered(x0, x1, y) {
    this.outline(x0, Math.max(x1, x0 + 3), y + 9, 8, { stroke: "report", fill: "card" });
    this.hatch(x0, x1, y + 9, 8, "report", 0);
  }

  assumed(x, y) {
    this.path([[x, y - 7], [x + 6, y], [x, y + 7], [x - 6, y]], { stroke: "assumed", fill: "card", width: 2, close: true });
  }

  fault(x, y) {
    for (const [stroke, width] of [["card", 6], ["bad", 3]]) {
      for (const side of [6, -6]) this.path([[x - 6, y - side], [x + 6, y + side]], { stroke, width });
    }
  }

  cancelled(x, y) { this.box(x - 4, x + 4, y + 9, 8, "bad"); }

  added(x, y) {
    this.path([[x - 5, y], [x + 5, y]], { stroke: "change", width: 2.5 });
    this.path([[x, y - 5], [x, y + 5]], { stroke: "change", width: 2.5 });
  }

  change(x, y, height, accepted) {
    if (accepted) this.path([[x, y], [x, y + height]], { stroke: "change", dash: [6, 3] });
    const flag = [[x, y + 9], [x, y], [x + 9, y + 4.5]];
    this.path(flag, { stroke: "change", fill: accepted ? "change" : "card", close: true });
  }

  holdup(x0, x1, y, height) {
    this.context.globalAlpha = 0.16;
    this.box(x0, Math.max(x1, x0 + 2), y, height, "quiet");
    this.context.globalAlpha = 1;
    for (const x of [x0, x1]) this.path([[x, y], [x, y + height]], { stroke: "quiet", dash: [2, 3] });
  }
}

const LEGEND = {
  "command": (pen) => pen.command(14, 20),
  "running": (pen) => pen.activity(2, 26, 10),
  "planned window of the end": (pen) => pen.window(2, 26, 21),
  "true end": (pen) => pen.end(14, 10),
  "ended in here": (pen) => { pen.activity(2, 26, 10); pen.unsure(2, 26, 10); },
  "report in flight": (pen) => pen.report(2, 26, -2),
  "buffered": (pen) => pen.buffered(2, 26, -3),
  "assumed": (pen) => pen.assumed(14, 10),
  "fault": (pen) => pen.fault(14, 10),
  "cancelled": (pen) => pen.cancelled(14, -3),
  "pause, stall or outage": (pen) => pen.holdup(6, 22, 0, 20),
};

const LEGEND_OF_CHANGES = {
  "change": (pen) => pen.change(10, 2, 18, true),
  "change refused": (pen) => pen.change(10, 6, 14, false),
  "step added": (pen) => pen.added(14, 10),
};

const LEGEND_OF_RESOURCES = {
  "has a unit": (pen) => pen.stay(2, 26, 10),
};

// [time, event] for each of a bar's marks.
function marksOf(bar) {
  const later = [bar.until, bar.report, bar.buffered_until, bar.assumed, bar.cancelled, ...bar.faults];
  const marks = [[bar.command ?? bar.left, bar.start], [bar.added, bar.start], ...later.map((time) => [time, bar.end ?? bar.start])];
  return marks.filter(([time]) => time !== undefined);
}

function clockText(time, step, long, symbol = "s") {
  const digits = Math.min(9, Math.max(0, -Math.floor(Math.log10(step))));
  if (!long) return `${time.toFixed(digits)} ${symbol}`;
  const total = Number(Math.abs(time).toFixed(digits));
  const minutes = String(Math.floor(total / 60) % 60).padStart(2, "0");
  const seconds = (total % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return `${time < 0 ? "−" : ""}${Math.floor(total / 3600)}:${minutes}:${seconds}`;
}

class Timeline {
  constructor(run, onPick) {
    [this.canvas, this.scroller, this.spacer] = ["canvas", "scroller", "spacer"].map(byId);
    Object.assign(this, { run, onPick, selected: null, matches: null, broken: null, places: new Map(), last: run.end });
    run.lanes.forEach((lane, row) => lane.bars.forEach((bar) => {
      const times = marksOf(bar).map(([time]) => time);
      [bar.first, bar.last] = [Math.min(...times), Math.max(...times)];
      this.last = Math.max(this.last, bar.last);
      if (!lane.is_unit) for (const event of [bar.start, bar.end]) this.places.set(event, { row, bar });
    }));
    this.last ||= 1;
    this.differences = differencesOf(run.lanes.flatMap((lane) => [lane.agent, ...lane.bars.map((bar) => bar.name)]));
    this.listen();
    this.fit();
  }

  fit() { this.show(-0.025 * this.last, 1.06 * this.last); }

  show(from, length) {
    this.length = Math.min(Math.max(length, 1e-6), 1.5 * this.last);
    this.from = Math.min(Math.max(from, -this.length / 2), this.last - this.length / 2);
    this.redraw();
  }

  zoom(factor, around = this.focus()) {
    this.show(around - (around - this.from) / factor, this.length / factor);
  }

  focus() {
    const time = this.timeOf(this.selected);
    return time >= this.from && time <= this.from + this.length ? time : this.from + this.length / 2;
  }

  timeOf(event) {
    const bar = event === null ? undefined : this.places.get(event)?.bar;
    return event === bar?.start ? bar.command : bar?.until;
  }

  scrollTo(event) {
    const row = this.places.get(event)?.row;
    const top = row * LANE - this.scroller.scrollTop;
    if (top < 0 || top + LANE + AXIS > this.height) this.scroller.scrollTop = row * LANE - this.height / 2;
  }

  reveal(event) {
    this.scrollTo(event);
    const time = this.timeOf(event);
    if (time === undefined) return;
    const { bar } = this.places.get(event);
    const tooSmall = bar.last > bar.first && this.x(bar.last) - this.x(bar.first) < 30 && this.run.events.length > 200;
    const length = tooSmall ? 8 * (bar.last - bar.first) : this.length;
    if (tooSmall || time < this.from || time > this.from + this.length) this.show(time - length / 2, length);
  }

  revealBreach() {
    const rows = [this.broken.from, this.broken.to].filter((event) => this.places.has(event)).map((event) => this.places.get(event).row);
    const [top, bottom] = [Math.min(...rows) * LANE, (Math.max(...rows) + 1) * LANE + AXIS];
    const isHidden = top < this.scroller.scrollTop || bottom > this.scroller.scrollTop + this.height;
    if (isHidden && bottom - top <= this.height) this.scroller.scrollTop = (top + bottom - this.height) / 2;
    const [first, last] = [Math.min(...this.broken.breach.times), Math.max(...this.broken.breach.times)];
    const isTooSmall = last > first && this.x(last) - this.x(first) < 30;
    if (isTooSmall || first < this.from || last > this.from + this.length) {
      const length = 1.6 * (last - first);
      this.show((first + last - length) / 2, length);
    }
  }

  // While a search is on, all but its matches and what is selected.
  isDimmed(events) {
    const kept = [this.selected, this.broken?.from, this.broken?.to];
    return this.matches !== null && !events.some((event) => this.matches.has(event) || kept.includes(event));
  }

  // Far outside the view, a position only has to stay outside it.
  x(time) {
    return Math.min(Math.max(this.left + ((time - this.from) / this.length) * (this.width - this.left), -20), this.width + 20);
  }

  timeAt(x) { return this.from + ((x - this.left) / (this.width - this.left)) * this.length; }

  eventAt(x, y) {
    const lane = this.run.lanes[Math.floor((y - AXIS + this.scroller.scrollTop) / LANE)];
    if (!lane || y < AXIS) return null;
    if (x < this.left || lane.bars[0]?.command === undefined) return lane.bars.length === 1 ? lane.bars[0].start : null;
    let best = { distance: 40, event: null };
    for (const bar of lane.bars) {
      const inside = this.x(bar.command) <= x && x <= this.x(bar.until);
      for (const [time, event] of marksOf(bar)) {
        const away = Math.abs(this.x(time) - x);
        const distance = inside ? Math.min(away, 6 + away / this.width) : away + 0.5;
        if (distance < best.distance) best = { distance, event };
      }
    }
    return best.event;
  }

  listen() {
    const canvas = this.canvas;
    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      drag = { x: event.clientX, y: event.clientY, from: this.from, top: this.scroller.scrollTop, moved: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!drag) {
        const under = this.eventAt(event.offsetX, event.offsetY);
        canvas.title = under === null ? "" : this.run.events[under].why[0];
        canvas.style.cursor = under === null ? "" : "pointer";
      } else if ((drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4)) {
        this.scroller.scrollTop = drag.top - (event.clientY - drag.y);
        this.show(drag.from - ((event.clientX - drag.x) / (this.width - this.left)) * this.length, this.length);
      }
    });
    canvas.addEventListener("pointerup", (event) => {
      const under = drag && !drag.moved ? this.eventAt(event.offsetX, event.offsetY) : null;
      drag = null;
      if (under !== null) this.onPick(under);
    });
    canvas.addEventListener("pointercancel", () => { drag = null; });
    canvas.addEventListener("wheel", (event) => {
      if (!(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      this.zoom(1.004 ** -Math.max(-120, Math.min(event.deltaY, 120)), this.timeAt(event.offsetX));
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => {
      const pan = (share) => () => this.show(this.from + share * this.length, this.length);
      const keys = { "+": () => this.zoom(2), "-": () => this.zoom(0.5), "0": () => this.fit(), ArrowLeft: pan(-0.2), ArrowRight: pan(0.2) };
      if (!(event.ctrlKey || event.metaKey)) keys[event.key]?.();
    });
    this.scroller.addEventListener("scroll", () => this.redraw());
    window.addEventListener("resize", () => this.redraw());
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { run, scroller } = this;
    const whole = AXIS + run.lanes.length * LANE;
    this.height = Math.min(whole, Math.floor(0.52 * window.innerHeight));
    this.spacer.style.height = `${whole - this.height}px`;
    this.width = scroller.clientWidth;
    this.makeRoomForLabels();
    const pen = new Pen(this.canvas, this.width, this.height);
    pen.differences = this.differences;
    const first = Math.floor(scroller.scrollTop / LANE);
    const rows = run.lanes.slice(first, first + Math.ceil(this.height / LANE) + 1)
      .map((lane, place) => ({ lane, row: first + place, y: AXIS + (first + place + 0.5) * LANE - scroller.scrollTop }));

    for (const { row, y } of rows) if (row % 2) pen.box(0, this.width, y - LANE / 2, LANE, "stripe");
    const ticks = this.ticks();
    for (const { x } of ticks) pen.path([[x, 0], [x, this.height]], { stroke: "line" });
    this.drawHoldups(pen, rows);
    for (const { lane, y } of rows) lane.is_unit ? this.drawStays(pen, lane, y) : this.drawBars(pen, lane, y);
    this.drawChanges(pen);
    if (this.broken) this.drawBreach(pen, this.broken);
    for (const { lane, row, y } of rows) this.drawLabel(pen, lane, row, y, row === first);
    pen.box(0, this.width, 0, AXIS, "card");
    pen.path([[0, AXIS - 0.5], [this.width, AXIS - 0.5]], { stroke: "quiet" });
    for (const { x, text } of ticks) if (x < this.width - 30) pen.text(text, x, AXIS / 2, 130, "quiet", "center");
    Object.assign(this.canvas.dataset, { from: this.from, length: this.length, left: this.left });
  }

  makeRoomForLabels() {
    const { lanes } = this.run;
    if (this.width < NARROW) {
      // It never shrinks, so that the bars of a live run stay put.
      this.longestLabel = lanes.reduce((most, { agent, name }) => Math.max(most, agent.length, name.length), this.longestLabel ?? 0);
      [this.agentWidth, this.left] = [0, Math.min(14 + 8 * this.longestLabel, 0.45 * this.width)];
    } else {
      this.agentWidth = lanes.some((lane) => lane.agent) ? 80 : 0;
      this.left = this.agentWidth + (lanes.some((lane) => lane.name) ? 110 : 10);
    }
  }

  ticks() {
    const { seconds, symbol } = this.run.unit;
    const [from, length] = [this.from / seconds, this.length / seconds];
    const least = (length / (this.width - this.left)) * 85;
    const long = seconds === 1 && this.last > 7200;
    const decade = 10 ** Math.floor(Math.log10(least));
    const steps = long && least > 10 ? [15, 30, 60, 120, 300, 600, 900, 1800] : [];
    const unit = long && least > 10 ? 3600 * 10 ** Math.max(0, Math.floor(Math.log10(least / 3600))) : decade;
    const step = [...steps, ...[1, 2, 5, 10].map((factor) => factor * unit)].find((each) => each >= least);
    const ticks = [];
    for (let count = Math.max(0, Math.ceil(from / step)); count * step <= from + length; count++) {
      ticks.push({ x: Math.round(this.x(count * step * seconds)) + 0.5, text: clockText(count * step, step, long, symbol) });
    }
    return ticks;
  }

  drawLabel(pen, lane, row, y, isTop) {
    const opensGroup = lane.agent !== this.run.lanes[row - 1]?.agent;
    pen.box(0, this.left, y - LANE / 2, LANE, row % 2 ? "stripe" : "card");
    if (opensGroup && row) pen.path([[0, y - LANE / 2], [this.width, y - LANE / 2]], { stroke: "line" });
    const linesOf = (text, width, most) => (text ? pen.lines(text, width - 8, most) : []);
    const name = linesOf(lane.name, this.left - this.agentWidth, 2);
    const isAbove = !this.agentWidth && name.length > 0;
    const agent = linesOf(opensGroup || isTop ? lane.agent : "", this.agentWidth || this.left, isAbove ? 3 - name.length : 2);
    pen.write(agent, 4, y - (isAbove * name.length * LINE) / 2, "quiet");
    pen.write(name, this.agentWidth + 4, y + (isAbove * agent.length * LINE) / 2);
  }

  // An agent's outage covers only its own lanes. Many stalls would bury the bars, so they get only a strip.
  drawHoldups(pen, rows) {
    const inView = this.run.holdups.filter(({ from, until }) => until >= this.from && from <= this.from + this.length);
    const isCrowded = inView.filter(({ kind }) => kind === "stall").length > 3;
    for (const { from, until, agents, kind } of inView) {
      const band = (y, height) => pen.holdup(this.x(from), this.x(until), y, height);
      if (kind === "stall" && isCrowded) pen.box(this.x(from), Math.max(this.x(until), this.x(from) + 1), AXIS, 4, "quiet");
      else if (agents === null) band(0, this.height);
      else for (const { lane, y } of rows) if (!lane.is_unit && agents.includes(lane.agent)) band(y - LANE / 2, LANE);
    }
  }

  // Where changes crowd, only their flags are drawn, and only those that can be told apart.
  drawChanges(pen) {
    const inView = this.run.changes.filter(({ at }) => at >= this.from && at <= this.from + this.length);
    const height = inView.length * 20 > this.width ? 0 : this.height;
    const apart = new Map(inView.map((each) => [`${Math.round(this.x(each.at) / 3)} ${each.accepted}`, each]));
    for (const { at, accepted } of apart.values()) pen.change(this.x(at), AXIS, height, accepted);
  }

  // Joins a broken constraint's two events, and marks where its bound put the second.
  drawBreach(pen, { from, to, breach }) {
    const middleOf = (event) => AXIS + (this.places.get(event)?.row + 0.5) * LANE - this.scroller.scrollTop;
    const [y0, y1] = [[from, to], [to, from]].map((events) => events.map(middleOf).find(Number.isFinite) ?? AXIS + LANE / 2);
    const [x0, x1, limit] = breach.times.map((time) => this.x(time));
    const under = y1 + 17;
    pen.path([[x0, y0], [x0, under], [x1, under], [x1, y1]], { stroke: "bad", width: 1.5 });
    pen.path([[limit, under], [x1, under]], { stroke: "bad", width: 4 });
    pen.path([[limit, AXIS], [limit, this.height]], { stroke: "bad", dash: [5, 3] });
    for (const [x, y] of [[x0, y0], [x1, y1]]) pen.outline(x - 4, x + 4, y - 4, 8, { stroke: "bad", fill: "card", width: 2 });
    const text = `bound: ${breach.miss}`;
    const width = pen.context.measureText(text).width + 8;
    const x = limit + width + 4 < this.width ? Math.max(limit + 4, this.left) : Math.min(limit, this.width) - width - 4;
    const y = Math.min(Math.max(y1 - 30, AXIS + 2), this.height - 18);
    pen.outline(x, x + width, y, 16, { stroke: "bad", fill: "card" });
    pen.text(text, x + 4, y + 9, width, "bad");
  }

  // What became of a step that has a lane to itself, beside its last mark.
  drawFate(pen, bar, y) {
    const text = bar.fate ?? (bar.command === undefined ? "never started" : "");
    const end = Math.max(this.x(bar.left ?? bar.added ?? -Infinity), this.left);
    if ([bar.start, bar.end].includes(this.selected) && bar.command === undefined) pen.box(this.left, this.width, y - 12, 24, "chosen");
    if (end + 170 < this.width) pen.text(text, end + 12, y, 160, "quiet");
    else pen.text(text, Math.min(this.x(bar.first), this.width) - 12, y, 160, "quiet", "right");
  }

  drawStays(pen, lane, y) {
    for (const bar of lane.bars) {
      if (bar.first > this.from + this.length || bar.last < this.from) continue;
      const [x0, x1, events] = [this.x(bar.command), this.x(bar.until), [bar.start, bar.end]];
      pen.context.globalAlpha = this.isDimmed(events) ? 0.2 : 1;
      pen.stay(x0, Math.max(x1, x0 + 1), y, events.includes(this.selected) ? "chosen" : "unit");
      const left = Math.max(x0, this.left);
      if (x1 - left > 14) pen.text(bar.name, left + 4, y + 1, x1 - left - 8);
    }
    pen.context.globalAlpha = 1;
  }

  drawBars(pen, lane, y) {
    if (lane.bars.length === 1) this.drawFate(pen, lane.bars[0], y);
    for (const bar of lane.bars) {
      if (bar.added !== undefined && lane.bars.length === 1) pen.added(this.x(bar.added), y + 13);
      if (bar.command === undefined) continue;
      if (!(bar.first <= this.from + this.length && Math.max(bar.last, bar.window?.[1] ?? 0) >= this.from)) continue;
      const events = [bar.start, bar.end ?? bar.start];
      pen.context.globalAlpha = this.isDimmed(events) ? 0.2 : 1;
      const [x0, x1, chosen] = [this.x(bar.command), this.x(bar.until), events.includes(this.selected)];
      // Where bars are too small and too many to tell marks apart, only bars, cancels and faults are drawn.
      if (lane.bars.length > 1 && lane.bars.length * (this.length / this.last) * 24 > this.width && !chosen) {
        pen.box(x0, Math.max(x1 - 1, x0 + 0.7), y - 7, 14, "edge");
        if (bar.cancelled !== undefined) pen.cancelled(this.x(bar.cancelled), y);
      } else {
        this.drawMarks(pen, bar, x0, x1, y, chosen, lane.bars.length > 1);
      }
      for (const time of bar.faults) pen.fault(this.x(time), y);
    }
    pen.context.globalAlpha = 1;
  }

  drawMarks(pen, bar, x0, x1, y, chosen, labelled) {
    const at = (key, draw) => { if (bar[key] !== undefined) draw(this.x(bar[key])); };
    if (chosen) pen.box(this.x(this.timeOf(this.selected)) - 8, this.x(this.timeOf(this.selected)) + 8, y - 19, 38, "chosen");
    if (bar.window) pen.window(this.x(bar.window[0]), this.x(bar.window[1] ?? Infinity), y);
    pen.activity(x0, Math.max(x1, x0 + 1), y, chosen ? "chosen" : "bar");
    at("ended_after", (x) => (x1 - x > 3 ? pen.unsure(x, x1, y) : pen.end(x1, y)));
    if (labelled) pen.text(bar.name, Math.max(x0, this.left) + 4, y + 1, x1 - Math.max(x0, this.left) - 8);
    at("report", (x) => pen.report(Math.min(x, bar.ended_after === undefined ? x : this.x(bar.ended_after)), x, y));
    at("buffered_until", (x) => pen.buffered(this.x(bar.report ?? bar.until), x, y));
    for (const key of ["command", "end_command"]) at(key, (x) => pen.command(x, y));
    at("assumed", (x) => pen.assumed(x, y));
    at("cancelled", (x) => pen.cancelled(x, y));
  }
}
