// Text reaches the page only through these, as text and never as markup.

export const byId = (id) => document.getElementById(id);

/** Leaves unchanged text alone, so that a screen reader does not repeat it. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function show(id, isShown) {
  byId(id).hidden = !isShown;
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const listed = new Map();

/** Rebuilds a list only when it changes, so that nothing is replaced under a finger. */
export function setList(id, items, build) {
  const key = JSON.stringify(items);
  if (listed.get(id) === key) return;
  listed.set(id, key);
  byId(id).replaceChildren(...items.map(build));
}
