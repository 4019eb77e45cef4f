// How a past session is named and reached.

const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const when = ({ started }) => (started ? DATE.format(new Date(started)) : "Date unknown");
export const address = ({ name }) =>
  `/reports/${encodeURIComponent(name.toWellFormed?.() ?? name)}`;

/** Ask for a change. Returns why it failed, or "" if it did not. */
export async function refusalOf(path, options) {
  const reply = await fetch(path, options).catch(() => null);
  if (!reply) return "No connection to melodrive. Try again.";
  return reply.ok ? "" : (await reply.text()) || "That did not work. Try again.";
}
