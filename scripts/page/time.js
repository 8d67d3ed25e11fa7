// The site's time, independent of the browser's zone and clock. A "wall" time is the site's local
// time in milliseconds. The API's times have the site's offset, so dropping the offset gives it.
import { age, state } from "./state.js";

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

/** @param {Intl.DateTimeFormatOptions} options */
const formatter = (options) => new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });

const CLOCK = formatter({ hour: "2-digit", minute: "2-digit" });
const WEEKDAY = formatter({ weekday: "short" });
const DATE = formatter({ day: "numeric", month: "short" });

/** @param {string} iso */
export const wall = (iso) => Date.parse(`${iso.slice(0, 19)}Z`);

/** @param {number} time */
export const dayOf = (time) => Math.floor(time / DAY_MS);

export const now = () => (state.venue ? wall(state.venue.time) + age() : 0);

export const clock = CLOCK.format;
export const weekday = WEEKDAY.format;
export const date = DATE.format;

/** @param {number} day since 1970 */
export const isoDate = (day) => new Date(day * DAY_MS).toISOString().slice(0, 10);

/**
 * "Tue 2 Mar"
 * @param {string} iso
 */
export const dayName = (iso) => `${weekday(Date.parse(iso))} ${date(Date.parse(iso))}`;

/**
 * Like `clock`, but midnight is "24:00".
 * @param {number} time
 */
export const closingTime = (time) => (time % DAY_MS ? clock(time) : "24:00");

/**
 * "18:00", "Sat 10:00" or "3 May 10:00", depending on how many days away it is.
 * @param {string} iso
 */
export function when(iso) {
  const time = wall(iso);
  const days = Math.abs(dayOf(time) - dayOf(now()));
  return days === 0 ? clock(time) : `${days < 7 ? weekday(time) : date(time)} ${clock(time)}`;
}

/**
 * "1:05"
 * @param {number} seconds
 */
export function minutes(seconds) {
  const whole = Math.max(Math.floor(seconds), 0);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
