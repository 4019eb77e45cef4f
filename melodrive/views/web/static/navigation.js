// The three tabs, and the sheets that open over them. The browser's Back undoes each step.

import { byId, show } from "./dom.js";

const TABS = ["sit", "history", "settings"];
const sheets = [...document.querySelectorAll(".sheet")];
const openSheets = () => history.state?.sheets ?? [];

function showTab() {
  const current = TABS.find((tab) => location.hash === `#${tab}`) ?? TABS[0];
  TABS.forEach((tab, at) => {
    show(`${tab}-view`, tab === current);
    byId("tabs").children[at].ariaCurrent = tab === current ? "page" : null;
  });
  document.body.dataset.tab = current;
  scrollTo(0, 0);
}

export function openSheet(id) {
  if (byId(id).open) return;
  history.pushState({ sheets: [...openSheets(), id] }, "");
  byId(id).showModal();
}

function closeSheetsLeftBehind() {
  for (const sheet of sheets) if (!openSheets().includes(sheet.id)) sheet.close();
}

for (const sheet of sheets) {
  sheet.querySelector(".back").onclick = () => history.back();
  // Closed by Escape, or by the page itself.
  sheet.onclose = () => !sheet.open && openSheets().includes(sheet.id) && history.back();
}
addEventListener("popstate", closeSheetsLeftBehind);
addEventListener("hashchange", showTab);
// After a reload no sheet is open.
history.replaceState(null, "");
showTab();
