// The grid of one month. One day takes the Tab key, and the arrow keys move between the days.
import { withDashes } from "./calendar-parts.js";
import { button, el, list, setText } from "./dom.js";
import { DAY_MS, dayName, dayOf, isoDate, now, weekday } from "./time.js";

/** @import { Day } from "./calendar-parts.js" */

/** @type {Record<string, number>} */
const STEPS = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 };
const A_MONDAY = 4;

/** @param {Day} day */
function source({ origin, reasons, special, windows }) {
  if (origin === "when" && windows === "closed" && reasons.length === 1) return "as usual";
  return origin === "stored" ? (special?.note ?? "Changed") : reasons.join("; ");
}

/** @param {string} window such as "10:00-17:00"; it may wrap after the dash */
const span = (window) =>
  el("span", "", ...window.split(/(?<=-)/).map((part) => el("i", "", withDashes(part))));

/**
 * @param {(day: Day) => void} press
 * @param {(date: string) => void} move called with the date that an arrow key leads to
 */
export function monthGrid(press, move) {
  const grid = el("div", "month");
  const names = Array.from({ length: 7 }, (_, i) => el("span", "", weekday((A_MONDAY + i) * DAY_MS)));
  const heading = el("div", "weekdays", ...names);
  const marks = { cursor: "", anchor: "" };
  heading.setAttribute("aria-hidden", "true");

  /** @param {Day} first */
  function cell(first) {
    let day = first;
    const number = dayOf(Date.parse(day.date));
    const [hours, origin] = [el("span", "hours"), el("small")];
    const label = el("b", "", String(Number(day.date.slice(8))));
    const element = button("", () => press(day), label, hours, origin);
    element.dataset.date = day.date;
    element.style.gridColumn = String(((number - A_MONDAY) % 7) + 1);
    element.onkeydown = (event) => {
      if (!STEPS[event.key]) return;
      event.preventDefault();
      move(isoDate(number + STEPS[event.key]));
    };
    /** @param {Day} latest */
    function update(latest) {
      day = latest;
      const isClosed = day.windows === "closed";
      const changed = day.origin === "stored" ? "changed, " : "";
      if (hours.dataset.windows !== day.windows) {
        hours.replaceChildren(...(isClosed ? ["Closed"] : day.windows.split(", ").map(span)));
      }
      hours.dataset.windows = day.windows;
      setText(origin, source(day));
      Object.assign(element.dataset, { origin: day.origin, closed: isClosed });
      const summary = `${withDashes(day.windows)}, ${changed}${source(day)}`;
      element.ariaLabel = `${dayName(day.date)}: ${summary}`;
      element.ariaCurrent = number === dayOf(now()) ? "date" : null;
      element.tabIndex = day.date === marks.cursor ? 0 : -1;
      element.classList.toggle("anchor", day.date === marks.anchor);
    }
    return { element, update };
  }

  const show = list(grid, (/** @type {Day} */ day) => day.date, cell);
  return {
    element: el("div", "box", heading, grid),
    /**
     * @param {Day[]} days
     * @param {{ cursor: string, anchor: string }} marked the Tab stop, and the start of a range
     */
    draw(days, marked) {
      Object.assign(marks, marked);
      show(days);
    },
    focus: () => /** @type {HTMLElement | null} */ (grid.querySelector('[tabindex="0"]'))?.focus(),
  };
}
