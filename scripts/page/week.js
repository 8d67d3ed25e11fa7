// Seven days of hours and jobs, a row a day. A row expands to show the same as text.
import { byId, el, list, setText } from "./dom.js";
import { state } from "./state.js";
import { DAY_MS, clock, closingTime, date, dayOf, now, wall, weekday } from "./time.js";

/** @import { Agenda } from "./types.js" */

/**
 * @typedef {object} Day
 * @property {number} start
 * @property {{ name: string, tint: number, spans: { from: number, to: number }[] }[]} hours
 * @property {Map<string, number[]>} jobs their times, by name
 */

const DAYS = 7;
const TINTS = 4;
const TIMES_LISTED = 8;

const showDays = list(byId("days"), (/** @type {Day} */ day) => String(day.start), row);

/** @type {Agenda | undefined} */
let drawn;

/**
 * @param {Agenda} agenda
 * @param {number} start
 * @returns {Day}
 */
function dayFrom(agenda, start) {
  const end = start + DAY_MS;
  const hours = agenda.hours.map(({ name, spans }, index) => ({
    name,
    tint: index % TINTS,
    spans: spans
      .map(({ from, to }) => ({ from: Math.max(wall(from), start), to: Math.min(wall(to), end) }))
      .filter(({ from, to }) => from < to),
  }));
  const jobs = new Map();
  for (const { kind, name, time } of agenda.entries) {
    if (kind !== "job" || dayOf(wall(time)) !== dayOf(start)) continue;
    jobs.set(name, [...(jobs.get(name) ?? []), wall(time)]);
  }
  return { start, hours: hours.filter(({ spans }) => spans.length), jobs };
}

/** @param {{ from: number, to: number }} span */
const range = ({ from, to }) => `${clock(from)}–${closingTime(to)}`;

/**
 * @param {HTMLElement} element
 * @param {number} time
 */
function place(element, time) {
  element.style.setProperty("--at", String((time % DAY_MS) / DAY_MS));
  return element;
}

/** @param {Day["hours"][number]} hours */
function lane({ name, tint, spans }) {
  const bars = spans.map((span) => {
    const bar = el("span", `bar tint${tint}`, el("b", "", name), " ", el("span", "", range(span)));
    bar.title = `${name} ${range(span)}`;
    bar.style.setProperty("--length", String((span.to - span.from) / DAY_MS));
    return place(bar, span.from);
  });
  return el("span", "lane", ...bars);
}

/** @param {Day} day */
function jobLane({ jobs }) {
  const marks = [...jobs].flatMap(([name, times]) =>
    times.map((time) => {
      const mark = place(el("span", "job"), time);
      mark.title = `${name} ${clock(time)}`;
      return mark;
    }),
  );
  return el("span", "lane jobs", ...marks);
}

/** @param {Day} day */
function asText({ hours, jobs }) {
  const lines = hours.map(({ name, spans }) => [name, spans.map(range).join(", ")]);
  for (const [name, times] of jobs) {
    const all = times.map((time) => clock(time));
    const many = `${all.length} times, from ${all[0]} to ${all.at(-1)}`;
    lines.push([`◆ ${name}`, all.length > TIMES_LISTED ? many : all.join(", ")]);
  }
  if (lines.length === 0) lines.push(["Closed", "nothing is planned"]);
  return lines.flatMap(([name, times]) => [el("dt", "", name), el("dd", "", times)]);
}

/**
 * @param {Day} first
 * @returns {import("./dom.js").View<Day>}
 */
function row({ start }) {
  const name = el("b");
  const track = el("span", "track");
  const words = el("dl");
  const summary = el("summary", "", el("span", "day", name, " ", date(start)), track);
  track.setAttribute("aria-hidden", "true");
  return {
    element: el("details", "", summary, words),
    update(day) {
      const isToday = dayOf(start) === dayOf(now());
      const lanes = day.hours.length ? day.hours.map(lane) : [el("span", "lane closed", "Closed")];
      setText(name, isToday ? "Today" : weekday(start));
      track.replaceChildren(...lanes, jobLane(day), ...(isToday ? [el("span", "now")] : []));
      words.replaceChildren(...asText(day));
    },
  };
}

export function renderWeek() {
  const { agenda, venue } = state;
  if (!agenda || !venue) return;
  byId("week").hidden = agenda.hours.length + agenda.schedules.length === 0;
  byId("days").style.setProperty("--now", String((now() % DAY_MS) / DAY_MS));
  setText(byId("zone"), `${venue.timezone} time`);
  if (agenda === drawn) return;
  drawn = agenda;
  const keys = agenda.hours.map(({ name }, index) => el("li", `tint${index % TINTS}`, name));
  byId("legend").replaceChildren(...keys, el("li", "", "◆ scheduled job"));
  byId("rules-list").replaceChildren(
    ...[...agenda.hours, ...agenda.schedules].flatMap(({ name, rules }) => [
      el("dt", "", name),
      ...rules.map(({ meaning }) => el("dd", "", meaning)),
    ]),
  );
  const first = dayOf(wall(agenda.from));
  showDays(Array.from({ length: DAYS }, (_, i) => dayFrom(agenda, (first + i) * DAY_MS)));
}
