// Pairing a heart-rate strap, between sessions.

import { byId, element, setList, setText, show } from "./dom.js";

export function showStrap(desk, send) {
  show("strap-panel", desk?.can_pair);
  if (!desk) return;
  const { name, found, note } = desk.strap;
  setText("strap", name ?? "None is paired. A Muse 2 or Muse S reads your pulse without one.");
  setText("strap-note", note);
  show("forget-strap", name);
  byId("scan-strap").onclick = () => send("scan_strap");
  byId("forget-strap").onclick = () => confirm("Forget this strap?") && send("forget_strap");
  setList(
    "straps",
    found,
    ({ key, title }) =>
      element(
        "button",
        { type: "button", onclick: () => send("pair_strap", key) },
        `Pair with ${title}`,
      ),
  );
}
