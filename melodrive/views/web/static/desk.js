// What can be done between sessions: pairing, the next session's settings, and the checks.

import { byId, element, setList, setText, show } from "./dom.js";
import { showStrap } from "./strap.js";

const MENUS = ["program", "length", "difficulty", "output"];
// Frames that were already on their way must not take a choice back.
const HOLD_MS = 1500;

export class Desk {
  #chosenMs = -Infinity;

  constructor(send) {
    this.send = send;
    for (const command of ["scan", "doctor", "guided"]) byId(command).onclick = () => send(command);
    byId("forget").onclick = () => confirm("Forget this headset?") && send("forget");
    for (const menu of MENUS) {
      byId(menu).onchange = ({ target }) => {
        this.#chosenMs = performance.now();
        send(menu, target.value);
      };
    }
  }

  show({ desk, menus, action }) {
    show("headset-panel", desk?.can_pair);
    show("next-panel", desk);
    show("care-panel", desk);
    showStrap(desk, this.send);
    if (!desk) return;
    this.setEnabled(!desk.is_busy);
    byId("guided").disabled = action !== "start";
    setText("headset", desk.headset ?? "None is paired.");
    setText("desk-note", desk.note);
    show("forget", desk.headset);
    setList("found", desk.found, ({ key, title }) =>
      element("button", { type: "button", onclick: () => this.send("pair", key) }, `Pair with ${title}`));
    setList("findings", desk.findings, ({ subject, text, remedy }) =>
      element("li", { className: remedy ? "poor" : "good" },
        element("b", {}, subject), element("span", {}, remedy ? `${text}. ${remedy}` : text)));
    setText("difficulty-note", menus.difficulty.note);
    byId("difficulty").disabled = Boolean(menus.difficulty.note);
    for (const menu of MENUS) {
      setList(menu, menus[menu].options, ({ key, title }) => element("option", { value: key }, title));
      const isHeld = performance.now() - this.#chosenMs < HOLD_MS;
      if (!isHeld && byId(menu).value !== menus[menu].chosen) byId(menu).value = menus[menu].chosen;
    }
  }

  setEnabled(isEnabled) {
    for (const id of ["pairing", "strap-pairing", "menus", "care"]) byId(id).disabled = !isEnabled;
  }
}
