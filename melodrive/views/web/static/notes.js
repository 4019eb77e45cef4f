// What a person adds to a session: how it felt, a note, and whose it was.

import { byId, element } from "./dom.js";
import { address, refusalOf } from "./sessions.js";

export class Notes {
  #form = byId("notes").content.firstElementChild.cloneNode(true);
  #feelings = this.#form.querySelector(".feelings");
  #note = this.#form.querySelector("textarea");
  #save = this.#form.querySelector(".save");
  #whose = this.#form.querySelector("select");
  #status = this.#form.querySelector("[role=status]");
  #session = null;
  #people = null;
  /** Changes are sent in the order in which they were made. */
  #sending = Promise.resolve();
  #unsent = 0;

  constructor(place) {
    byId(place).append(this.#form);
    this.#form.hidden = true;
    this.#note.oninput = () => {
      this.#save.hidden = false;
      this.#status.textContent = "";
    };
    // Leaving the field saves it too, so that Back loses nothing.
    this.#note.onchange = this.#save.onclick = () => this.#saveNote();
    this.#whose.onchange = () => this.#move();
  }

  show(session, feelings, people) {
    const isAnother = session?.name !== this.#session?.name;
    this.#session = session;
    this.#form.hidden = !session || session.is_running;
    if (!session) return;
    if (isAnother) {
      this.#save.hidden = true;
      this.#status.textContent = "";
    }
    if (!this.#feelings.children.length) {
      this.#feelings.append(...feelings.map((each) => this.#button(each)));
    }
    if (isAnother || !this.#unsent) this.#press(session.feeling);
    if (this.#save.hidden && (isAnother || !this.#unsent)) this.#note.value = session.note ?? "";
    this.#people = people;
    this.#whose.parentElement.hidden = people.options.length < 2;
    this.#whose.replaceChildren(
      ...people.options.map(({ key, title }) => element("option", { value: key }, title)),
    );
    this.#whose.value = people.chosen;
  }

  #button({ value, title }) {
    const onclick = async ({ target }) => {
      // A second tap takes it back.
      const feeling = target.ariaPressed === "true" ? null : value;
      this.#press(feeling);
      if (!(await this.#send({ feeling }))) this.#press(this.#session?.feeling);
    };
    return element("button", { type: "button", value, onclick }, title);
  }

  #press(feeling) {
    for (const button of this.#feelings.children) {
      button.ariaPressed = String(Number(button.value) === feeling);
    }
  }

  async #saveNote() {
    const note = this.#note.value;
    if ((await this.#send({ note })) && this.#note.value === note) this.#save.hidden = true;
  }

  async #move() {
    const [person, name] = [this.#whose.value, this.#whose.selectedOptions[0].text];
    const isMoved = confirm(`Move this session to the history of ${name}?`) &&
      (await this.#send({ person }));
    if (!isMoved) this.#whose.value = this.#people.chosen;
  }

  async #send(change) {
    const path = `${address(this.#session)}/notes`;
    const options = {
      method: "PUT",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(change),
    };
    this.#status.textContent = "Saving…";
    this.#unsent += 1;
    const refusal = await (this.#sending = this.#sending.then(() => refusalOf(path, options)));
    this.#unsent -= 1;
    if (refusal || !this.#unsent) this.#status.textContent = refusal || "Saved.";
    return !refusal;
  }
}
