// A session that leads the breath: the shape to breathe with, the heart's wave and the pulse.

import { byId, setText, show } from "./dom.js";

const WIDTH = 400;
const STEP_S = 0.25;
const REDRAW_MS = 33;
// Frames tell the time about once a second. Between them the clock runs on by itself, this far.
const MOST_LEAD_S = 1.5;
// A steady heart must not be stretched into a wave.
const LEAST_SPAN_BPM = 10;
const LONGEST_BEAT_S = 3;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

/** How far the lungs are to be filled, from 0 to 1. */
function fullness(breaths, t) {
  const breath = breaths.findLast((each) => each.t <= t);
  if (!breath) return 0;
  const sinceS = t - breath.t;
  const share = sinceS < breath.in_s
    ? sinceS / breath.in_s
    : 1 - (sinceS - breath.in_s) / breath.out_s;
  return (1 - Math.cos(Math.PI * Math.max(0, share))) / 2;
}

export class Breath {
  #shown = null;
  #t = 0;
  #drawnMs = 0;

  constructor() {
    requestAnimationFrame(this.#animate);
  }

  show(live) {
    const shown = (this.#shown = live?.breath);
    show("breath-panel", shown);
    if (!shown) return;
    setText("pulse", shown.pulse);
    show("breath-chart", shown.breaths.length);
    show("heart-key", shown.beats.length);
    byId("optics").toggleAttribute("hidden", !shown.optics.length);
    const points = shown.optics.map((level, at) =>
      `${(100 * at) / (shown.optics.length - 1)},${28 - 26 * level}`
    );
    byId("optics-line").setAttribute("points", points.join(" "));
  }

  #animate = (nowMs) => {
    requestAnimationFrame(this.#animate);
    if (nowMs - this.#drawnMs < REDRAW_MS || !this.#shown) return;
    const { t } = this.#shown;
    this.#t = Math.max(t, Math.min(this.#t + (nowMs - this.#drawnMs) / 1000, t + MOST_LEAD_S));
    this.#drawnMs = nowMs;
    this.#drawShape();
    this.#drawChart(stillness.matches ? t : this.#t);
  };

  #drawShape() {
    const { is_led, breaths } = this.#shown;
    const last = breaths.at(-1);
    const isIn = is_led && this.#t < last.t + last.in_s;
    setText(
      "breath-cue",
      is_led ? (isIn ? "Breathe in" : "Breathe out") : "For now, breathe as usual",
    );
    const level = is_led && !stillness.matches ? fullness(breaths, this.#t) : Number(isIn);
    byId("breath-shape").style.scale = 0.45 + 0.55 * level;
  }

  #drawChart(endT) {
    const { breaths, beats, shown_s } = this.#shown;
    const x = (t) => (WIDTH * (1 - (endT - t) / shown_s)).toFixed(1);
    let area = `M0,100`;
    for (let t = endT - shown_s; t <= endT + STEP_S; t += STEP_S) {
      area += ` ${x(t)},${(100 - 92 * fullness(breaths, t)).toFixed(1)}`;
    }
    byId("breath-area").setAttribute("d", `${area} V100Z`);
    const rates = beats.map(([, bpm]) => bpm);
    const [low, high] = [Math.min(...rates), Math.max(...rates)];
    const y = (bpm) =>
      (50 - (84 * (bpm - (low + high) / 2)) / Math.max(LEAST_SPAN_BPM, high - low)).toFixed(1);
    const follows = (t, at) => at && t - beats[at - 1][0] < LONGEST_BEAT_S;
    const line = beats.map(([t, bpm], at) => `${follows(t, at) ? "L" : "M"}${x(t)},${y(bpm)}`);
    byId("heart-line").setAttribute("d", line.join(""));
    setText("heart-range", beats.length ? `${Math.round(low)} to ${Math.round(high)}` : "");
  }
}
