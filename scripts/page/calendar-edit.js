// The dialog that edits a day or a range of days. It shows what will change before it saves.
import {
  dialog,
  explain,
  hoursChooser,
  labelled,
  message,
  preview,
  save,
  withDashes,
} from "./calendar-parts.js";
import { el, form, setAvailable, setText } from "./dom.js";
import { refresh } from "./sync.js";
import { dayName, when } from "./time.js";

/** @import { Call, Day, DayChange, Edit } from "./calendar-parts.js" */

const TYPING_PAUSE_MS = 250;
const LINES_MAX = 14;
const NOTE_MAX = 100;
const KINDS = { closed: "Closed", other: "Other hours", normal: "Back to normal" };

/** @param {Record<string, string | number | boolean>} properties */
const input = (properties) => Object.assign(el("input"), properties);

const from = input({ type: "date", required: true });
const to = input({ type: "date", required: true });
const windows = input({ type: "text", placeholder: "10:00-17:00", autocomplete: "off" });
const note = input({ type: "text", maxLength: NOTE_MAX, autocomplete: "off" });
const kinds = Object.keys(KINDS).map((value) => input({ type: "radio", name: "kind", value }));
const choices = Object.values(KINDS).map((text, i) => el("label", "check", kinds[i], text));
const windowsRow = labelled("Open", windows);
const noteRow = labelled("Note", note);
const which = hoursChooser();
const present = el("p", "hint");
const outcome = el("ul", "outcome");
const problem = message("alert");
const saver = el("button", "primary", "Save");
const fields = form(
  "",
  submit,
  present,
  el("fieldset", "", el("legend", "", "Change to"), ...choices),
  windowsRow,
  el("div", "pair", labelled("First day", from), labelled("Last day", to)),
  noteRow,
  which.element,
  el("h3", "", "What will change"),
  outcome,
  problem,
  saver,
);
const { element, title, show } = dialog("day-editor", fields);

/** @type {{ previews: Edit[], call: Call } | undefined} what is on show, if it can be saved */
let shown;
let timer = 0;
let asked = 0;

const kind = () => kinds.find(({ checked }) => checked)?.value;

/** @returns {Call} */
function currentCall() {
  const call = `special/${from.value}..${to.value}`;
  if (kind() === "normal") return { method: "DELETE", call };
  const chosen = kind() === "closed" ? "closed" : windows.value;
  return { method: "PUT", call, body: { windows: chosen, note: note.value } };
}

/** @param {DayChange} change */
function changeLine({ date, before, after, replaces }) {
  const words = before === after ? `stays ${after}` : `${before} → ${after}`;
  const line = el("li", "", el("b", "", dayName(date)), `: ${withDashes(words)}`);
  if (replaces) {
    const earlier = replaces.note ? `, “${replaces.note}”` : "";
    line.append(el("small", "", `Replaces the change made ${when(replaces.time)}${earlier}`));
  }
  return line;
}

/** @param {Edit} result */
function describe({ hours, changes, schedules, warnings }) {
  const lines = changes.slice(0, LINES_MAX).map(changeLine);
  const rest = changes.slice(LINES_MAX);
  const replaced = rest.filter(({ replaces }) => replaces).length;
  const also = replaced ? `, of which ${replaced} were changed before` : "";
  if (rest.length) lines.push(el("li", "", `And ${rest.length} more days${also}`));
  if (changes.length === 0) lines.push(el("li", "", "Nothing"));
  else if (schedules.length) lines.push(el("li", "", `Runs only while open: ${schedules.join(", ")}`));
  if (!which.element.hidden) lines.unshift(el("li", "name", hours));
  return [...lines, ...warnings.map((text) => el("li", "warning", `Check this: ${text}`))];
}

function missing() {
  if (!from.value || !to.value) return "Give the first and the last day.";
  if (!kind()) return "Choose what to change.";
  if (kind() === "other" && !windows.value.trim()) return "Give the hours, such as 10:00-17:00.";
  return which.names().length ? "" : "Choose which hours to change.";
}

async function showPreview() {
  const [number, call, lacking] = [++asked, currentCall(), missing()];
  if (lacking) return outcome.replaceChildren(el("li", "", lacking));
  try {
    const previews = await preview(which.names(), call);
    if (number !== asked) return;
    outcome.replaceChildren(...previews.flatMap(describe));
    shown = previews.some(({ changes }) => changes.length) ? { previews, call } : undefined;
    setAvailable(saver, shown !== undefined);
  } catch (error) {
    if (number === asked) outcome.replaceChildren(el("li", "warning", explain(error)));
  }
}

/** @param {number} delay before the engine is asked for a preview */
function update(delay) {
  const dates = [...new Set([from.value, to.value])].filter(Boolean);
  setText(title, dates.map(dayName).join(" to "));
  windowsRow.hidden = kind() !== "other";
  noteRow.hidden = kind() === "normal";
  shown = undefined;
  asked++;
  setAvailable(saver, false);
  clearTimeout(timer);
  timer = setTimeout(showPreview, delay);
}

async function submit() {
  if (!shown) return;
  const { previews, call } = shown;
  shown = undefined;
  setAvailable(saver, false);
  setText(problem, await save(previews, call));
  if (problem.textContent) update(0);
  else element.close();
  refresh();
}

/**
 * @param {string} name of the hours
 * @param {Day} first
 * @param {string} last
 */
export function openEditor(name, first, last) {
  [from.value, to.value] = [first.date, last];
  windows.value = first.windows === "closed" ? "" : first.windows;
  note.value = first.special?.note ?? "";
  for (const radio of kinds) radio.checked = false;
  which.reset([name]);
  const origin = `Now ${withDashes(first.windows)} (${first.reasons.join("; ")})`;
  setText(present, first.date === last ? origin : "");
  setText(problem, "");
  outcome.replaceChildren();
  update(0);
  show();
  kinds[0].focus();
}

outcome.setAttribute("aria-live", "polite");
fields.oninput = ({ target }) => {
  if (target === from && from.value > to.value) to.value = from.value;
  if (target === from || target === to) setText(present, "");
  update(target === windows || target === note ? TYPING_PAUSE_MS : 0);
};
