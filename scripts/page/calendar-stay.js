// "Stay open until…": one press opens a list of times, each with its effect; a second saves one.
import {
  dialog,
  explain,
  hoursChooser,
  hoursNames,
  labelled,
  message,
  preview,
  save,
  withDashes,
} from "./calendar-parts.js";
import { button, byId, el, setText } from "./dom.js";
import { onChange, state } from "./state.js";
import { refresh } from "./sync.js";
import { DAY_MS, HOUR_MS, closingTime, dayOf, now, wall } from "./time.js";

/** @import { Edit } from "./calendar-parts.js" */

const TIMES_OFFERED = 6;
const NIGHT_ENDS_MS = DAY_MS + 6 * HOUR_MS; // the engine's limit, from the start of today

const which = hoursChooser();
const times = el("div", "times");
const other = Object.assign(el("input"), { type: "time" });
const otherTime = el("div", "times");
const problem = message("alert");
const parts = [times, labelled("Another time", other), otherTime, which.element, problem];
const { element, title, show } = dialog("stay-open", ...parts);
const opener = button("", open, "Stay open until…");
const done = message("status");
const bar = el("div", "stay-open", opener, done);
let isSaving = false;
let doneOn = 0;

const latest = () => dayOf(now()) * DAY_MS + NIGHT_ENDS_MS;

/** Each set of hours that closes before the coming night ends, with its last closing of the day. */
function closings() {
  return (state.agenda?.hours ?? []).flatMap(({ name, spans }) => {
    const today = spans.filter(({ from }) => dayOf(wall(from)) <= dayOf(now()));
    const ends = today.map(({ to }) => wall(to));
    const lastNight = ends.find((end) => end > now() && end < latest() - DAY_MS);
    const closes = lastNight ?? Math.max(0, ...ends);
    return closes < latest() ? { name, closes } : [];
  });
}

/** @param {Edit} result */
function effect({ hours, changes: [change] }) {
  const words = change
    ? withDashes(`${change.before} → ${change.after}`)
    : "open until then anyway";
  return el("small", "", which.element.hidden ? words : `${hours}: ${words}`);
}

/** @param {string} till */
async function choice(till) {
  const call = { method: "POST", call: "stay-open", body: { till } };
  const previews = await preview(which.names(), call);
  async function choose() {
    if (isSaving) return;
    isSaving = true;
    setText(problem, await save(previews, call));
    isSaving = false;
    refresh();
    if (problem.textContent) return offerAll();
    element.close();
    doneOn = dayOf(now());
    setText(done, `Saved: open until ${till}. The calendar can undo it.`);
  }
  return button("", choose, el("b", "", `Until ${till}`), ...previews.map(effect));
}

/** @type {Map<HTMLElement, string[]>} the latest request for each list */
const offered = new Map();

/**
 * @param {HTMLElement} list
 * @param {string[]} tills
 */
async function offer(list, tills) {
  offered.set(list, tills);
  list.replaceChildren();
  const buttons = await Promise.all((which.names().length ? tills : []).map(choice)).catch(
    (error) => [el("p", "refusal", explain(error))],
  );
  if (offered.get(list) === tills) list.replaceChildren(...buttons);
}

const offerOther = () => offer(otherTime, other.value ? [other.value] : []);

async function offerAll() {
  const chosen = closings().filter(({ name }) => which.names().includes(name));
  const closes = chosen.length ? Math.min(...chosen.map((each) => each.closes)) : 0;
  const first = (Math.floor(Math.max(closes, now()) / HOUR_MS) + 1) * HOUR_MS;
  const hours = Array.from({ length: TIMES_OFFERED }, (_, i) => first + i * HOUR_MS);
  const tills = hours.filter((t) => t <= latest()).map(closingTime);
  await Promise.all([offer(times, tills), offerOther()]);
}

async function open() {
  const all = closings();
  const unfinished = all.filter(({ closes }) => closes > now());
  which.reset((unfinished.length ? unfinished : all.slice(0, 1)).map(({ name }) => name));
  other.value = "";
  for (const each of [problem, done]) setText(each, "");
  show();
  await offerAll();
  times.querySelector("button")?.focus();
}

setText(title, "Stay open until…");
which.element.oninput = offerAll;
other.oninput = offerOther;
byId("summary").append(bar);
onChange(() => {
  bar.hidden = state.link !== "live" || !hoursNames().length || !closings().length;
  if (doneOn !== dayOf(now())) setText(done, "");
  if (state.link === "locked") element.close();
});
