// The calendar view: a month of one set of hours, the latest changes, and the feed's address.
import { pathOf, read, request } from "./api.js";
import { openEditor } from "./calendar-edit.js";
import { monthGrid } from "./calendar-month.js";
import { edit, explain, hoursNames, labelled, message } from "./calendar-parts.js";
import "./calendar-stay.js";
import { button, el, list, setText } from "./dom.js";
import { state } from "./state.js";
import { dayName, dayOf, isoDate, now, when } from "./time.js";

/** @import { Day } from "./calendar-parts.js" */
/** @typedef {{ revision: number, message: string, time: string, can_undo: boolean }} PastEdit */

const MONTH = new Intl.DateTimeFormat("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });
const EDITS_SHOWN = 10;

const title = el("h2");
const select = el("select");
const which = labelled("Hours", select);
const rangeButton = button("", toggleRange, "Choose several days");
const advice = el("p", "hint");
const problem = message("alert");
const undoProblem = message("alert");
const grid = monthGrid(press, (date) => goTo(date).then(grid.focus));
const edits = el("ol", "box edits");
const changes = el("section", "", el("h3", "", "Latest changes"), undoProblem, edits);
const address = Object.assign(el("input"), { type: "text", readOnly: true });
const feed = el("details", "", el("summary", "", "Show this in another calendar program"));
const showEdits = list(edits, (/** @type {PastEdit} */ e) => select.value + e.revision, editLine);
const showNames = list(select, String, (name) => ({ element: new Option(name, name) }));

/** @type {Day[]} */
let days = [];
let cursor = "";
/** @type {Day | undefined} the first day of a range that is being chosen */
let anchor;
/** @type {unknown} the agenda is read again after each event that can change the hours */
let loadedWith;
let asked = 0;

const today = () => isoDate(dayOf(now()));
const isChoosingRange = () => rangeButton.ariaPressed === "true";

/**
 * @param {number} months from the month on show
 * @param {number} day of that month; 0 is the last day of the month before
 */
function dateIn(months, day) {
  const [year, month] = cursor.split("-").map(Number);
  return isoDate(dayOf(Date.UTC(year, month - 1 + months, day)));
}

function draw() {
  const step = anchor ? "Now press the last day." : "Press the first day.";
  setText(advice, isChoosingRange() ? step : "Press a day to close it or to give it other hours.");
  grid.draw(days, { cursor, anchor: anchor?.date ?? "" });
}

async function load() {
  const [number, path] = [++asked, pathOf("hours", select.value)];
  try {
    const [month, stored] = await Promise.all([
      read(`${path}/days/${dateIn(0, 1)}..${dateIn(1, 0)}`),
      read(`${path}/special`),
    ]);
    if (number !== asked) return;
    days = month.days;
    setText(title, MONTH.format(Date.parse(cursor)));
    setText(problem, "");
    showEdits(stored.edits.slice(0, EDITS_SHOWN));
    changes.hidden = stored.edits.length === 0;
    draw();
  } catch (error) {
    if (number === asked) setText(problem, explain(error));
  }
}

/** @param {string} date */
async function goTo(date) {
  const isSameMonth = date.slice(0, 7) === cursor.slice(0, 7);
  cursor = date;
  if (isSameMonth) draw();
  else await load();
}

function toggleRange() {
  rangeButton.ariaPressed = String(!isChoosingRange());
  anchor = undefined;
  draw();
}

/** @param {Day} day */
function press(day) {
  cursor = day.date;
  if (isChoosingRange() && !anchor) {
    anchor = day;
  } else {
    const [first, last] = [anchor ?? day, day].sort((a, b) => a.date.localeCompare(b.date));
    if (anchor) toggleRange();
    openEditor(select.value, first, last.date);
  }
  draw();
}

/** @param {PastEdit} first */
function editLine({ revision, message: text, time }) {
  const name = select.value;
  async function undo() {
    const call = { method: "POST", call: "undo", body: { edit: revision } };
    setText(undoProblem, await edit(name, call).then(() => "", explain));
    if (!undoProblem.textContent) grid.focus();
  }
  const [undoer, made] = [button("", undo, "Undo"), el("time")];
  const words = text
    .slice(`${name}: `.length)
    .replace(/^\S+/, (dates) => dates.split("..").map(dayName).join(" to "));
  undoer.ariaLabel = `Undo: ${words}`;
  return {
    element: el("li", "", el("span", "", words, made), undoer),
    /** @param {PastEdit} latest */
    update({ can_undo }) {
      setText(made, when(time));
      undoer.hidden = !can_undo;
    },
  };
}

async function showAddress() {
  if (!feed.open) return;
  try {
    const { path } = await (await request("POST", "calendar-address")).json();
    address.value = new URL(`.${path}`, location.href).href;
  } catch (error) {
    address.value = explain(error);
  }
}

/**
 * @param {string} label
 * @param {string} symbol
 * @param {number} months
 */
function monthButton(label, symbol, months) {
  return Object.assign(
    button("step", () => goTo(dateIn(months, 1)), symbol),
    { ariaLabel: label },
  );
}

/** @param {boolean} isNew */
function render(isNew) {
  showNames(hoursNames());
  which.hidden = hoursNames().length < 2;
  cursor ||= today();
  if (isNew || loadedWith !== state.agenda) load();
  loadedWith = state.agenda;
}

const monthButtons = [monthButton("Previous month", "‹", -1), monthButton("Next month", "›", 1)];
const toToday = button("", () => goTo(today()), "Today");
const key = el("p", "hint", "✎ changed here · ◆ a date in the script · others as usual");
const element = el(
  "div",
  "",
  el("header", "", title, ...monthButtons, toToday),
  el("div", "tools", which, rangeButton, advice),
  ...[problem, grid.element, key, changes, feed],
);
element.id = "calendar-view";
title.ariaLive = advice.ariaLive = "polite";
rangeButton.ariaPressed = "false";
changes.hidden = true;
select.onchange = load;
feed.append(labelled("Subscribe to this address. Anyone who has it can see the hours.", address));
feed.ontoggle = showAddress;
address.onfocus = () => address.select();

/** @type {import("./views.js").PageView} */
export const calendarView = {
  id: "calendar",
  title: "Calendar",
  element,
  render,
  applies: () => hoursNames().length > 0,
  forStaff: true,
};
