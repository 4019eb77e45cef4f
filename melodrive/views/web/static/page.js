// Shows each frame, and passes on what the listener asks for.

import { Breath } from "./breath.js";
import { Desk } from "./desk.js";
import { byId, element, setList, setText, show } from "./dom.js";
import { History } from "./history.js";
import { connect } from "./link.js";
import { showBands, showContacts } from "./signal.js";
import { Traces } from "./traces.js";

const ACTIONS = { start: "Start", stop: "Stop", pause: "Pause", resume: "Resume" };
// Frames that were already on their way must not pull the slider back.
const SLIDER_HOLD_MS = 1500;

const traces = new Traces(byId("traces"));
const breath = new Breath();
const send = connect({ onFrame, onLost });
const desk = new Desk(send);
const past = new History();
let latest = null;
let isConnected = false;
let slidMs = -Infinity;

function onFrame(frame) {
  if (!isConnected || frame.session !== latest.session) {
    traces.clear();
    show("marker-key", false);
  }
  if (!isConnected || !frame.desk !== !latest.desk) past.refresh();
  // Also for a phone that slept through the end.
  const hasJustEnded = frame.has_report && latest && (!latest.has_report || latest.session !== frame.session);
  if (!frame.has_report) past.closeLatest();
  latest = frame;
  if (hasJustEnded) past.openLatest(frame.session);
  setConnected(true);
  setText("title", frame.title);
  setText("hint", frame.hint);
  show("actions", frame.action);
  setText("action", ACTIONS[frame.action] ?? "");
  show("pause", frame.live?.pause);
  setText("pause", ACTIONS[frame.live?.pause] ?? "");
  show("mark", frame.live?.contacts.length || frame.live?.breath);
  setList("notices", frame.notices, (line) => element("li", {}, line));
  show("open-report", frame.has_report);
  show("outcome-panel", frame.outcome.length);
  setList("outcome", frame.outcome, (line) => element("li", {}, line));
  showProgress(frame.live);
  breath.show(frame.live);
  showBloom(frame.live);
  showBands(frame.live);
  showContacts(frame.live);
  showTraces(frame);
  showSound(frame.sound, frame.menus.scene);
  desk.show(frame);
}

function onLost() {
  setConnected(false);
  // After its only session melodrive exits, which is no fault.
  if (latest && !latest.action && latest.outcome.length) show("offline", false);
}

function setConnected(connected) {
  isConnected = connected;
  show("offline", !connected);
  document.body.classList.toggle("stale", !connected);
  for (const id of ["sound", "action", "pause", "mark"]) byId(id).disabled = !connected;
  desk.setEnabled(connected);
  byId("reports-panel").inert = !connected;
}

function showProgress(live) {
  show("clock", live?.time_left);
  show("progress", live?.time_left);
  setText("time-left", live?.time_left ?? "");
  byId("progress").value = live?.progress ?? 0;
}

function showBloom(live) {
  show("bloom-panel", live?.has_feedback);
  const percent = live?.bloom == null ? null : Math.round(100 * live.bloom);
  setText("bloom", String(percent ?? "–"));
  setText("bloom-note", percent === null ? "Waiting for a clear signal" : "What you hear. It is not a score");
  byId("arc").style.strokeDashoffset = 100 - (percent ?? 0);
}

function showTraces({ live, stretches, marks }) {
  show("traces-panel", live?.channels.length);
  if (live) traces.add(live.channels, stretches, marks);
  const marker = marks.findLast((mark) => "text" in mark);
  if (marker) {
    setText("marker", marker.text);
    show("marker-key", true);
  }
}

function showSound({ loudness, note, warning, can_mend }, { options: scenes, chosen: scene }) {
  setList("scenes", scenes, ({ key, title }) =>
    element("button", { type: "button", value: key, onclick: () => send("scene", key) }, title));
  for (const button of byId("scenes").children) {
    button.setAttribute("aria-pressed", button.value === scene);
  }
  if (performance.now() - slidMs > SLIDER_HOLD_MS) byId("loudness").value = 100 * loudness;
  setText("loudness-text", `${Math.round(100 * loudness)}%`);
  setText("sound-note", note);
  setText("sound-warning", warning);
  show("sound-warning", warning);
  show("level", can_mend);
}

byId("open-report").onclick = () => past.openLatest(latest.session);
byId("pause").onclick = () => send(latest.live.pause);
for (const command of ["mark", "level"]) byId(command).onclick = () => send(command);
byId("action").onclick = () => send(latest.action);
byId("loudness").oninput = ({ target }) => {
  slidMs = performance.now();
  send("loudness", target.value / 100);
};
