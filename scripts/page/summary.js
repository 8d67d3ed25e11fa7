// The summary of the venue's state, at the top of the page, and in the tab's title.
import { button, byId, el, list, setIcon, setText } from "./dom.js";
import { count, deviceNoun, problemText, shortList, statusOf } from "./labels.js";
import { openPanel } from "./panel.js";
import { rowOf, state } from "./state.js";
import { when } from "./time.js";

/** @import { Display, Problem, Venue } from "./types.js" */

const PROBLEMS_SHOWN = 4;

let showsAll = false;

const showProblems = list(byId("problems"), (/** @type {Display[]} */ all) => all[0].name, problem);
const showNamed = list(byId("named-problems"), (/** @type {Problem} */ p) => p.name, namedProblem);

/**
 * @param {Problem} first
 * @returns {import("./dom.js").View<Problem>}
 */
function namedProblem({ name }) {
  const text = el("span");
  return {
    element: el("li", "problem", el("span", "", el("strong", "", name), ": ", text)),
    update: (named) => setText(text, `${named.problem} (since ${when(named.since)})`),
  };
}

/**
 * The displays that are wrong, a list for each cause. The outlets of a silent strip are one cause.
 * @param {Display[]} displays
 */
function faults(displays) {
  /** @type {Map<string, Display[]>} */
  const byCause = new Map();
  for (const display of displays.filter(({ ok }) => !ok)) {
    const { name, kind, address, online } = display;
    const cause = kind === "outlet" && online === false ? `strip ${address}` : `device ${name}`;
    byCause.set(cause, [...(byCause.get(cause) ?? []), display]);
  }
  return [...byCause.values()];
}

/**
 * @param {Display[]} first
 * @returns {import("./dom.js").View<Display[]>}
 */
function problem([{ name }]) {
  const [text, heading] = [el("span"), el("strong")];
  const title = el("span", "", heading, placeOf(name));
  const opener = button("problem", () => openPanel(name), title, " ", text);
  return {
    element: el("li", "", opener),
    update: (all) => {
      const [display] = all;
      const names = all.map((each) => each.name);
      const waiting =
        state.venue?.displays.filter((d) => names.includes(d.failed_need ?? "")) ?? [];
      const need = `${count(waiting.length, "device")} need${waiting.length === 1 ? "s" : ""} it`;
      setText(heading, shortList(names));
      const label = display.online === false ? `${statusOf([display]).label}. ` : "";
      setText(text, label + problemText(display) + (waiting.length ? ` (${need})` : ""));
    },
  };
}

/** @param {string} name */
function placeOf(name) {
  const wall = state.venue?.groups.find((group) => group.columns && group.displays.includes(name));
  if (!wall?.columns) return "";
  const index = wall.displays.indexOf(name);
  const row = Math.floor(index / wall.columns) + 1;
  return ` (${wall.name}, row ${row}, column ${(index % wall.columns) + 1})`;
}

/**
 * @param {Venue} venue
 * @param {Display["health"]} health
 */
const countWith = ({ displays }, health) => displays.filter((d) => d.health === health).length;

/** @param {Venue} venue */
function describeCounts(venue) {
  const { displays, time: iso } = venue;
  const switchable = displays.filter((display) => rowOf(display, "power"));
  const on = switchable.filter((display) => display.state === "on").length;
  const unseen = countWith(venue, "unknown");
  const excused = displays.filter((display) => display.out_of_service).length;
  const time = Date.parse(iso);
  const next = state.agenda?.entries.find((e) => e.kind !== "job" && Date.parse(e.time) > time);
  // The name is needed only among several hours. Alone, it would give "opening closes 17:00".
  const name = state.agenda?.hours.length === 1 ? "" : `${next?.name} `;
  return [
    switchable.length > 0 && `${on} of ${count(switchable.length, deviceNoun())} on`,
    switchable.length === 0 && displays.length > 0 && count(displays.length, deviceNoun()),
    unseen > 0 && `${unseen} not seen`,
    excused > 0 && `${excused} out of service`,
    next && `${name}${next.kind}s ${when(next.time)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** @returns {[symbol: string, headline: string, detail: string]} */
function summarize() {
  const { link, venue, refusal } = state;
  if (link === "lost") {
    const seen = venue ? `Below is how things stood at ${when(venue.time)}. ` : "";
    return ["lost", "No contact with Marquee", `${seen}Trying again… ${refusal}`];
  }
  if (link === "locked") return ["unknown", "Token needed", ""];
  if (!venue) return ["wait", "Connecting…", ""];
  const wrong = faults(venue.displays).length;
  const switching = countWith(venue, "changing");
  const need = `${count(wrong, deviceNoun())} need${wrong === 1 ? "s" : ""} attention`;
  if (wrong) return ["fault", need, describeCounts(venue)];
  if (!venue.store.ok) return ["fault", "Marquee cannot save its records", describeCounts(venue)];
  if (venue.problems.length) {
    return ["fault", `${count(venue.problems.length, "problem")} reported`, describeCounts(venue)];
  }
  if (switching)
    return ["wait", `Switching ${count(switching, deviceNoun())}`, describeCounts(venue)];
  if (countWith(venue, "unknown") || countWith(venue, "excused")) {
    return ["unknown", "Nothing is known to be wrong", describeCounts(venue)];
  }
  return ["ok", "Everything is as it should be", describeCounts(venue)];
}

export function renderSummary() {
  const [symbol, headline, detail] = summarize();
  const wrong = faults(state.venue?.displays ?? []);
  byId("summary").dataset.state = symbol;
  setIcon(byId("summary-icon"), symbol);
  setText(byId("headline"), headline);
  setText(byId("census"), detail);
  setText(byId("store"), state.venue?.store.problem ?? "");
  showNamed(state.venue?.problems ?? []);
  showProblems(showsAll ? wrong : wrong.slice(0, PROBLEMS_SHOWN));
  byId("more-problems").hidden = wrong.length <= PROBLEMS_SHOWN;
  setText(byId("more-problems"), showsAll ? "Show fewer" : `Show all ${wrong.length}`);
  const lock = state.venue?.scenes.find((scene) => scene.active && scene.lock);
  const prefix =
    lock && state.link === "live" ? `Locked scene: ${lock.name}` : symbol !== "ok" && headline;
  document.title = `${prefix ? `${prefix} – ` : ""}${state.venue?.name ?? "Marquee"}`;
}

byId("more-problems").onclick = () => {
  showsAll = !showsAll;
  renderSummary();
};
