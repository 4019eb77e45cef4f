// Past sessions and progress, and the dialog that shows a report.

import { byId, element, setList, setText, show } from "./dom.js";

const FIRST_ROWS = 5;
const MORE_ROWS = 30;
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

const when = ({ name, started }) => (Date.parse(started) ? DATE.format(new Date(started)) : name);
const address = ({ name }) => `/reports/${encodeURIComponent(name.toWellFormed?.() ?? name)}`;

function placed(made, percents) {
  for (const [side, percent] of Object.entries(percents)) made.style[side] = `${percent}%`;
  return made;
}

export class History {
  #sessions = [];
  #rows = FIRST_ROWS;
  /** The number of the live session whose report is in the frame, if it is such a one. */
  #loadedNumber = null;

  constructor() {
    byId("close-report").onclick = () => byId("report").close();
    byId("more-reports").onclick = () => {
      this.#rows += MORE_ROWS;
      this.#showRows();
    };
  }

  async refresh() {
    // If this fails the link is down, and its return asks again.
    const reply = await fetch("/history").catch(() => null);
    if (!reply) return;
    if (!reply.ok) {
      show("reports-panel", true);
      setText("disk", await reply.text());
      return;
    }
    const { sessions, disk, swing, ...alpha } = await reply.json();
    this.#sessions = sessions;
    show("reports-panel", sessions.length);
    setText("disk", disk);
    this.#showRows();
    this.#showProgress("", alpha.trend && alpha);
    this.#showProgress("swing-", swing);
  }

  /** It is loaded once, and so can be opened again after melodrive has exited. */
  openLatest(number) {
    if (this.#loadedNumber !== number) this.#load("/report");
    this.#loadedNumber = number;
    show("report-tools", false);
    byId("report").showModal();
  }

  closeLatest() {
    if (this.#loadedNumber !== null) byId("report").close();
    this.#loadedNumber = null;
  }

  #open(session) {
    this.#loadedNumber = null;
    this.#load(address(session));
    for (const link of byId("report-tools").querySelectorAll("a")) {
      link.href = `${address(session)}/${link.dataset.kind}`;
    }
    byId("delete").disabled = session.is_running;
    byId("delete").onclick = () => this.#delete(session);
    show("report-tools", true);
    byId("report").showModal();
  }

  /** A new frame never shows the last report under this one's Delete, and adds no step to Back. */
  #load(src) {
    const old = byId("report-frame");
    const onload = () => setText("report-note", "");
    setText("report-note", "Making the report…");
    old.replaceWith(element("iframe", { id: old.id, title: old.title, src, onload }));
  }

  async #delete(session) {
    if (!confirm(`Delete the session of ${when(session)} for good?`)) return;
    const reply = await fetch(address(session), { method: "DELETE" }).catch(() => null);
    if (reply?.ok) byId("report").close();
    else setText("report-note", reply ? await reply.text() : "No connection to melodrive. Try again.");
    this.refresh();
  }

  #showRows() {
    show("more-reports", this.#sessions.length > this.#rows);
    setList("reports", this.#sessions.slice(0, this.#rows), (session) => {
      const onclick = (event) => {
        event.preventDefault();
        this.#open(session);
      };
      const labels = session.labels.flatMap((label) => [" ", element("b", {}, label)]);
      return element("li", {}, element("a", { href: address(session), onclick },
        element("p", {}, when(session), ...labels),
        element("p", { className: "faint" }, `${session.summary} · ${session.size}`)));
    });
  }

  /** The prefix tells one measure's panel from the other's. */
  #showProgress(prefix, progress) {
    show(`${prefix}trend-panel`, progress);
    if (!progress) return;
    const { trend, chart, key } = progress;
    setText(`${prefix}trend`, trend);
    setText(`${prefix}trend-key`, key);
    for (const id of ["scatter", "trend-key"]) show(prefix + id, chart);
    if (!chart) return;
    const scatter = byId(`${prefix}scatter`);
    scatter.classList.toggle("dense", chart.dots.length > 150);
    scatter.replaceChildren(
      ...chart.dots.map(([left, bottom]) => placed(element("i", {}), { left, bottom })),
      ...chart.medians.map(([left, right, bottom]) => placed(element("hr", {}), { left, bottom, width: right - left })),
      ...chart.ticks.map(([left, text]) => placed(element("time", {}, text), { left })),
      placed(element("span", {}, chart.top), { bottom: 100 }),
      placed(element("span", {}, chart.bottom), { bottom: 0 }),
    );
  }
}
