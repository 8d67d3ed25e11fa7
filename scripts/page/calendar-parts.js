// What the calendar's views share: its types, its requests, a dialog, and the choice of hours.
import { ApiError, pathOf, request } from "./api.js";
import { button, el, icon } from "./dom.js";
import { capitalize } from "./labels.js";
import { state } from "./state.js";

/**
 * @typedef {{ note?: string, time: string }} SpecialDay
 * @typedef {{ date: string, windows: string, origin: string, reasons: string[],
 *   special?: SpecialDay }} Day
 * @typedef {{ date: string, before: string, after: string, replaces?: SpecialDay }} DayChange
 * @typedef {{ hours: string, saved: boolean, revision: number, changes: DayChange[],
 *   schedules: string[], warnings: string[] }} Edit
 * @typedef {{ method: string, call: string, body?: object }} Call
 */

const WRITE_TIMEOUT_MS = 15_000;

/** @param {string} windows as the engine gives them */
export const withDashes = (windows) => windows.replaceAll("-", "–");

export const hoursNames = () => state.agenda?.hours.map(({ name }) => name) ?? [];

/**
 * @param {string} name of the hours
 * @param {Call} call
 * @param {object} [options] more fields for the body
 * @returns {Promise<Edit>}
 */
export async function edit(name, { method, call, body }, options) {
  const signal = AbortSignal.timeout(WRITE_TIMEOUT_MS);
  const path = `${pathOf("hours", name)}/${call}`;
  return (await request(method, path, { body: { ...body, ...options }, signal })).json();
}

/**
 * @param {string[]} names
 * @param {Call} call
 */
export const preview = (names, call) =>
  Promise.all(names.map((name) => edit(name, call, { preview: true })));

/** @param {unknown} problem */
export function explain(problem) {
  if (!(problem instanceof ApiError)) {
    return "No answer from Marquee. Look at the calendar before you try again.";
  }
  return capitalize(problem.message);
}

/**
 * Saves what the previews showed. The engine refuses it if somebody has edited those days since.
 * @param {Edit[]} previews
 * @param {Call} call
 * @returns {Promise<string>} what went wrong, or ""
 */
export async function save(previews, call) {
  const done = [];
  for (const { hours, revision, changes } of previews) {
    if (changes.length === 0) continue;
    try {
      await edit(hours, call, { revision });
      done.push(hours);
    } catch (problem) {
      const start = done.length ? `Saved only for ${done.join(", ")}.` : "Not saved.";
      return `${problem instanceof ApiError ? start : ""} ${explain(problem)}`.trim();
    }
  }
  return "";
}

/**
 * @param {string} id
 * @param {...Node} children
 */
export function dialog(id, ...children) {
  const title = Object.assign(el("h2"), { id: `${id}-title` });
  const close = button("close", () => element.close(), icon("close"));
  const element = el("dialog", "calendar-dialog", el("header", "", title, close), ...children);
  close.setAttribute("aria-label", "Close");
  element.setAttribute("aria-labelledby", title.id);
  element.id = id;
  function show() {
    document.body.append(element);
    element.showModal();
  }
  return { element, title, show };
}

/**
 * @param {string} text
 * @param {HTMLElement} input
 */
export const labelled = (text, input) => el("label", "entry", el("span", "", text), input);

/** A box for each set of hours. It is hidden in a venue that has only one. */
export function hoursChooser() {
  const element = el("fieldset", "which");
  return {
    element,
    /** @param {string[]} chosen */
    reset(chosen) {
      const boxes = hoursNames().map((value) => {
        const box = Object.assign(el("input"), { type: "checkbox", value });
        box.checked = chosen.includes(value);
        return el("label", "check", box, value);
      });
      element.replaceChildren(el("legend", "", "For"), ...boxes);
      element.hidden = boxes.length < 2;
    },
    names: () => [...element.querySelectorAll("input")].flatMap((b) => (b.checked ? b.value : [])),
  };
}

/** @param {string} role */
export function message(role) {
  const element = el("p", role === "alert" ? "refusal" : "done");
  element.setAttribute("role", role);
  return element;
}
