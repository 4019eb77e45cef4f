// The box's own music and guides: adding, hearing and deleting them.

import { byId, element, setList, setText, show } from "./dom.js";
import { refusalOf } from "./sessions.js";

const SHELVES = ["music", "guides"];

export class Library {
  #shelf;
  #mostBytes = Infinity;
  #fault = "";

  constructor(send) {
    this.send = send;
    const picker = byId("sound-files");
    for (const shelf of SHELVES) {
      byId(`add-${shelf}`).onclick = () => {
        this.#shelf = shelf;
        picker.click();
      };
    }
    picker.onchange = () => {
      this.#upload(this.#shelf, [...picker.files]);
      picker.value = "";
    };
    byId("stop-playing").onclick = () => send("preview", false);
  }

  show({ desk, sound }) {
    show("library-panel", desk);
    if (!desk) return;
    this.#mostBytes = desk.most_upload_bytes;
    setText(
      "library-about",
      `MP3, M4A, FLAC, OGG or WAV, up to ${
        this.#mostBytes / 1e6
      } MB each. Choose them under Sit. ` +
        "A backup holds only those that are chosen, so keep your originals.",
    );
    for (const shelf of SHELVES) {
      setList(`${shelf}-files`, desk.library[shelf], (file) => this.#row(file));
    }
    show("stop-playing", sound.is_previewing);
    if (sound.preview_fault !== this.#fault) {
      setText("library-note", this.#fault = sound.preview_fault);
    }
  }

  #row({ key, title }) {
    const button = (text, onclick, className = "") =>
      element(
        "button",
        { type: "button", ariaLabel: `${text} ${title}`, className, onclick },
        text,
      );
    const remove = () => confirm(`Delete ${title} from the box?`) && this.send("delete_sound", key);
    return element(
      "li",
      {},
      element("span", {}, title),
      button("Play", () => this.send("play_sound", key)),
      button("Delete", remove, "danger"),
    );
  }

  async #upload(shelf, files) {
    const refusals = [];
    for (const file of files) {
      setText("library-note", `Adding ${file.name}… Keep this page open.`);
      const address = `/library/${shelf}?${new URLSearchParams({ name: file.name })}`;
      // A browser reads no refusal until it has sent the whole file.
      const refusal = file.size > this.#mostBytes
        ? `${file.name} is over the limit of ${this.#mostBytes / 1e6} MB.`
        : await refusalOf(address, { method: "PUT", body: file });
      if (refusal) refusals.push(refusal);
    }
    setText("library-note", refusals.join(" ") || "Added.");
  }
}
