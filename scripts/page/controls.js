// Draws a target's controls from its protocols' tables: everyday ones first, the rest folded away.
import { ApiError, request } from "./api.js";
import { button, el, setAvailable, setText } from "./dom.js";
import { count } from "./labels.js";
import { isAdmin, rowOf, state } from "./state.js";
import { refresh } from "./sync.js";
import { chooser, fader, field, reading, section, toggle, trigger } from "./widgets.js";

/** @import { Control, Row, Target } from "./types.js" */

const FIRST = ["power", "contact", "input", "level", "volume"];
const FADERS = ["volume", "level"];
const NUMBERED_INPUTS_MAX = 32;
const READ_TIMEOUT_MS = 60_000;

/**
 * A row with only what every member of the target accepts, if they all have it.
 * @param {Target} target
 * @param {string} name
 * @returns {Row | undefined}
 */
function sharedRow({ members }, name) {
  const found = [...new Set(members.map((display) => rowOf(display, name)))];
  const rows = found.flatMap((row) => (row && row.kind === found[0]?.kind ? row : []));
  if (rows.length < found.length) return undefined;
  const hasRange = rows.every(({ min }) => min !== undefined);
  const choices = rows[0].choices?.filter((c) => rows.every((row) => row.choices?.includes(c)));
  if (choices?.length === 0 && !hasRange) return undefined;
  return {
    ...rows[0],
    name,
    choices,
    set: rows.every((row) => row.set),
    action: rows.every((row) => row.action),
    everyday: rows.every((row) => row.everyday),
    risky: rows.some((row) => row.risky),
    min: hasRange ? Math.max(...rows.map(({ min = 0 }) => min)) : undefined,
    max: hasRange ? Math.min(...rows.map(({ max = 0 }) => max)) : undefined,
  };
}

/**
 * The target's rows, in the order in which they are shown.
 * @param {Target} target
 */
function rowsOf(target) {
  const names = Object.keys(state.protocols.get(target.members[0]?.protocol)?.commands ?? {});
  /** @param {Row} row */
  const rank = ({ name, position }) =>
    FIRST.includes(name) ? FIRST.indexOf(name) - FIRST.length : position;
  return names
    .flatMap((name) => sharedRow(target, name) ?? [])
    .filter((row) => row.set || row.action || !target.group)
    .sort((a, b) => rank(a) - rank(b));
}

/** @param {Row} row */
const isSwitch = ({ set, choices = [] }) => set && [...choices].sort().join() === "off,on";

/** @param {Row} row */
const isButton = (row) =>
  row.action ? row.kind === "none" : isSwitch(row) && row.name !== "power";

/**
 * @param {Target} target
 * @param {Row} row
 * @returns {Control}
 */
function everydayControl(target, row) {
  const { name, choices, min = 0, max = 0 } = row;
  if (isButton(row)) return (row.action ? trigger : toggle)(target, row);
  if (!row.set) return (row.action ? field : reading)(target, row);
  if (name === "power") return chooser(target, row, ["on", "off"]);
  if (FADERS.includes(name) && min < max) return fader(target, row);
  if (choices?.length) return chooser(target, row, choices);
  if (name !== "input" || min >= max || max - min >= NUMBERED_INPUTS_MAX) return field(target, row);
  const numbers = Array.from({ length: max - min + 1 }, (_, i) => min + i);
  return chooser(target, row, numbers);
}

/**
 * The control is off while a locked scene has its property.
 * @param {Row} row
 * @param {Control} control
 * @returns {Control}
 */
function lockable({ name }, control) {
  const element = el("fieldset", "", control.element);
  return {
    element,
    update(target) {
      element.disabled = target.members.every(({ wanted }) => wanted?.[name]?.lock);
      control.update(target);
    },
  };
}

/**
 * @param {HTMLElement} parent
 * @param {Control[]} controls
 * @returns {Control}
 */
function together(parent, controls) {
  parent.append(...controls.map(({ element }) => element));
  parent.hidden = controls.length === 0;
  return { element: parent, update: (target) => controls.forEach(({ update }) => update(target)) };
}

/**
 * Settings are not polled, so this button reads them, one after another.
 * @param {Target} target
 * @param {Row[]} rows
 * @returns {Control}
 */
function reader({ path }, rows) {
  const progress = el("span", "hint");
  const starter = button("", readAll, "Read the values");
  const element = el("p", "reader", starter, progress);
  progress.setAttribute("role", "status");
  async function readAll() {
    let [done, problem] = [0, ""];
    setAvailable(starter, false);
    setText(progress, "Reading…");
    for (const { name } of rows) {
      if (problem || !element.checkVisibility()) break;
      try {
        const signal = AbortSignal.timeout(READ_TIMEOUT_MS);
        await request("GET", `${path}/properties/${encodeURIComponent(name)}`, { signal });
        done++;
      } catch (error) {
        // A model may lack some properties. Silence ends the reading, or each would time out.
        const isSilent =
          !(error instanceof ApiError) || ["timeout", "offline"].includes(error.code);
        if (isSilent) problem = ", then no answer";
      }
    }
    await refresh();
    setText(progress, `Read ${done} of ${count(rows.length, "value")}${problem}.`);
    setAvailable(starter, true);
  }
  return { element, update() {} };
}

/**
 * @param {Target} target
 * @param {Row[]} rows
 * @returns {Control}
 */
function folded(target, rows) {
  /**
   * @param {(row: Row) => unknown} test
   * @param {(target: Target, row: Row) => Control} make
   */
  const each = (test, make) => rows.filter(test).map((row) => lockable(row, make(target, row)));
  const readable = target.group ? [] : rows.filter((row) => row.get);
  const triggers = each((row) => row.action && row.kind === "none", trigger);
  return together(el("details", "more", el("summary", "", "More controls")), [
    ...(readable.length ? [reader(target, readable)] : []),
    together(
      section("Readings"),
      each((row) => !row.set && !row.action, reading),
    ),
    together(section("Actions"), [
      ...(triggers.length ? [together(el("div", "choices"), triggers)] : []),
      ...each((row) => row.action && row.kind !== "none", field),
    ]),
    together(
      section("Settings"),
      each((row) => row.set, field),
    ),
  ]);
}

/**
 * @param {Target} target
 * @returns {{ everyday: Control[], more: Control[] }} the staff token gets no `more`
 */
export function controlsFor(target) {
  const rows = rowsOf(target);
  const hasFader = rows.some(({ name, set }) => name === "volume" && set);
  /** @param {Row} row */
  const isEveryday = (row) => row.everyday && !(hasFader && row.name.startsWith("volume_"));
  /** @param {Row[]} chosen */
  const draw = (chosen) => chosen.map((row) => lockable(row, everydayControl(target, row)));
  const [everyday, rest] = [rows.filter(isEveryday), rows.filter((row) => !isEveryday(row))];
  return {
    everyday: [
      ...draw(everyday.filter((row) => !isButton(row))),
      together(el("div", "choices"), draw(everyday.filter(isButton))),
    ],
    more: isAdmin() && rest.length ? [folded(target, rest)] : [],
  };
}
