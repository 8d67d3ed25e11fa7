// Chooses how long a hold or a scene lasts.
import { el } from "./dom.js";
import { HOUR_MS, now } from "./time.js";

const CHOICES = [
  ["for 1 hour", "1h"],
  ["for 2 hours", "2h"],
  ["for 4 hours", "4h"],
  ["for 12 hours", "12h"],
  ["until a time…", "till"],
  ["until released", ""],
];

/** @param {number} time a wall time */
const fieldValue = (time) => new Date(time).toISOString().slice(0, 16);

/**
 * @param {string} label
 * @param {string} preset one of the choices
 */
export function endingChooser(label, preset) {
  const select = el("select", "", ...CHOICES.map(([text, value]) => new Option(text, value)));
  const till = Object.assign(el("input"), { type: "datetime-local", required: true, hidden: true });
  select.value = preset;
  select.setAttribute("aria-label", label);
  till.setAttribute("aria-label", "Until");
  select.onchange = () => {
    till.hidden = select.value !== "till";
    till.value = fieldValue((Math.floor(now() / HOUR_MS) + 2) * HOUR_MS);
  };
  return {
    element: el("div", "ending", select, till),
    /** The fields for the request, or nothing if the browser has just pointed out a mistake. */
    read() {
      if (till.hidden) return { duration: select.value || undefined };
      till.min = fieldValue(now() + 60_000);
      return till.reportValidity() ? { till: till.value.replace("T", " ") } : undefined;
    },
  };
}
