// The sheet that shows a session's report.

import { byId, element, setText } from "./dom.js";
import { openSheet } from "./navigation.js";

/** The number of the live session whose report is in the frame, if it is such a one. */
let loadedNumber = null;

/** A new frame never shows the last report in this one's place, and adds no step to Back. */
function load(src) {
  const old = byId("report-frame");
  const onload = () => setText("report-note", "");
  setText("report-note", "Making the report…");
  old.replaceWith(element("iframe", { id: old.id, title: old.title, src, onload }));
}

export function openReport(path) {
  loadedNumber = null;
  load(path);
  openSheet("report");
}

/** It is loaded once, and so can be opened after melodrive has exited. */
export function loadLatestReport(number) {
  if (loadedNumber !== number) load("/report");
  loadedNumber = number;
}

export function closeLatestReport() {
  if (loadedNumber !== null) byId("report").close();
  loadedNumber = null;
}
