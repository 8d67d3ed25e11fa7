// The report: on-hours, faults, openings and energy, for the venue or for one device.
import { read, request } from "./api.js";
import { button, el } from "./dom.js";
import { clock, dayName, dayOf, isoDate, now, wall } from "./time.js";

/**
 * Hours and kWh. A figure that cannot be known is missing.
 * @typedef {Record<string, number | undefined> & { date?: any, name?: any }} Figures
 * @typedef {{ hours: string, time: string, result: string, not_ready?: string[],
 *   ready?: number, total?: number }} Opening
 * @typedef {{ from: string, to: string, baseline: string, totals: Figures, days: Figures[],
 *   displays: Figures[], openings: Opening[] }} Report
 * @typedef {[title: string, field: string, format: (value?: number) => string]} Column
 */

const PERIODS = { 7: "Last 7 days", 30: "Last 30 days", 90: "Last 90 days", 365: "Last 365 days" };
const OPENINGS_MAX = 10;
const BARS_MAX = 90;
const BYTE_ORDER_MARK = "\uFEFF"; // without it, Excel reads UTF-8 as the local code page
const BAD = ["wrong_hours", "faults"];
const NOTES =
  "Wrong counts only while open. Unknown: Marquee ran, but did not know whether the device was " +
  "on. Not judged: it had not been read, or was excused. Not recorded: Marquee was not running.";

/** @param {number} [value] */
function hours(value) {
  if (!value) return value === 0 ? "0" : "–";
  const minutes = Math.round(value * 60);
  if (minutes < 60) return `${minutes || "<1"}m`;
  if (value >= 1000) return `${Math.round(value)}h`;
  return `${Math.floor(minutes / 60)}h ${String(minutes % 60).padStart(2, "0")}m`;
}

/** @param {number} [value] */
const kwh = (value) => value?.toFixed(value < 10 ? 2 : 1) ?? "–";

/** @type {Column[]} */
const COLUMNS = [
  ["On", "on_hours", hours],
  ["Wrong", "wrong_hours", hours],
  ["Faults", "faults", (value) => String(value ?? "–")],
  ["kWh used", "kwh_used", kwh],
  ["kWh saved", "kwh_saved", kwh],
  ["Unknown", "unknown_hours", hours],
  ["Not judged", "unjudged_hours", hours],
  ["Not recorded", "unrecorded_hours", hours],
];

/** @type {{ title: string, series: Column[] }[]} */
const CHARTS = [
  { title: "On-hours", series: [COLUMNS[0], COLUMNS[5]] },
  { title: "Time wrong while open", series: [COLUMNS[1], COLUMNS[6]] },
  { title: "Energy", series: [COLUMNS[3], COLUMNS[4]] },
];

let display = "";
let requests = 0;

const period = el("select", "", ...Object.entries(PERIODS).map(([n, t]) => new Option(t, n)));
const everything = button("", () => load(""), "All devices");
const status = el("p", "hint");
const results = el("div", "report-results");
period.setAttribute("aria-label", "Period");
period.onchange = () => load(display);
status.setAttribute("role", "status");

/** @param {Record<string, string>} more */
function path(more) {
  const from = isoDate(dayOf(now()) - (Number(period.value) - 1));
  const fields = Object.entries({ from, ...(display && { display }), ...more });
  return `report?${fields.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&")}`;
}

/** @param {Figures} totals */
function tiles(totals) {
  const { openings = 0, openings_on_time: onTime = 0, openings_unknown: unknown = 0 } = totals;
  /** @type {(title: string, value: string, isBad: unknown) => HTMLElement} */
  const tile = (title, value, isBad) =>
    el("div", "box", el("dt", "hint", title), el("dd", isBad ? "bad" : "", value));
  const made = COLUMNS.filter(([, field], i) => (i < 5 ? field in totals : totals[field])).map(
    ([title, field, format]) =>
      tile(title, format(totals[field]), BAD.includes(field) && totals[field]),
  );
  const judged = openings - unknown;
  if (judged && !display) made.unshift(tile("Opened on time", `${onTime} of ${judged}`, onTime < judged));
  return el("dl", "report-tiles", ...made);
}

/**
 * @param {{ title: string, series: Column[] }} chart
 * @param {Figures[]} days
 */
function drawChart({ title, series }, days) {
  const size = days.length > BARS_MAX ? 7 : 1;
  const groups = days.flatMap((_, i) => (i % size ? [] : [days.slice(i, i + size)]));
  /** @type {(group: Figures[], field: string) => number} */
  const sum = (group, field) => group.reduce((total, day) => total + (day[field] ?? 0), 0);
  const top = Math.max(...groups.map((group) => sum(group, series[0][1]) + sum(group, series[1][1])));
  const bars = groups.map((group) => {
    const bar = el("div");
    for (const [, field] of series.filter(([, name]) => sum(group, name))) {
      bar.appendChild(el("i", field)).style.height = `${(100 * sum(group, field)) / top}%`;
    }
    const missing = sum(group, "unrecorded_hours") / (24 * group.length);
    if (missing) bar.appendChild(el("u")).style.width = `${100 * Math.min(missing, 1)}%`;
    const said = [...series, COLUMNS[7]].filter(([, field]) => sum(group, field));
    const parts = said.map(([name, field, format]) => `${name}: ${format(sum(group, field))}`);
    bar.title = [dayName(group[0].date), ...parts].join("\n");
    return bar;
  });
  const amount = series[0][2](top) + (series[0][2] === kwh ? " kWh" : "");
  const scale = top ? `up to ${amount} a ${size > 1 ? "week" : "day"}` : "none";
  const ends = [days[0], days[days.length - 1]].map((day) => el("span", "", dayName(day.date)));
  const legend = series.map(([name, field]) => el("span", "", el("i", field), name));
  return el(
    "figure",
    "box",
    el("figcaption", "", el("b", "", title), " ", el("span", "hint", scale)),
    el("div", "report-bars", ...bars),
    el("p", "hint report-ends", ...ends),
    el("p", "hint report-legend", ...legend, el("span", "", el("u"), "Not recorded")),
  );
}

/**
 * @param {string} title
 * @param {Column[]} columns
 * @param {Figures[]} rows
 * @param {(row: Figures) => Node | string} label
 */
function table(title, columns, rows, label) {
  const head = el("tr", "", el("th", "", title), ...columns.map(([name]) => el("th", "", name)));
  const body = rows.map((row) => {
    const cells = columns.map(([, field, format]) =>
      el("td", !row[field] ? "hint" : BAD.includes(field) ? "bad" : "", format(row[field])),
    );
    return el("tr", "", Object.assign(el("th", "", label(row)), { scope: "row" }), ...cells);
  });
  const box = el("div", "box report-table", el("table", "", head, ...body));
  return Object.assign(box, { tabIndex: 0 }); // so that the keyboard can scroll it
}

/** @param {Opening[]} openings */
function missedOpenings(openings) {
  const missed = openings.filter(({ result }) => result !== "on_time").reverse();
  const lines = missed.slice(0, OPENINGS_MAX).map((opening) => {
    const { hours: name, time, not_ready: names, ready = 0, total = 0 } = opening;
    const more = names && total - ready > names.length ? " and others" : "";
    const what = names ? `late; not ready: ${names.join(", ")}${more}` : "not recorded";
    return el("li", "", el("b", "", `${dayName(time.slice(0, 10))} ${clock(wall(time))}`), ` ${name}: ${what}`);
  });
  if (missed.length > OPENINGS_MAX) lines.push(el("li", "hint", `and ${missed.length - OPENINGS_MAX} earlier`));
  return lines.length && !display ? [el("h3", "", "Openings that were not on time"), el("ul", "", ...lines)] : [];
}

/** @param {Report} report */
function draw({ totals, days, displays, openings, baseline }) {
  const has = (/** @type {string} */ field) => field in totals;
  const columns = COLUMNS.filter(([, field]) => has(field));
  const charts = CHARTS.filter(({ series }) => has(series[0][1])).map((chart) => drawChart(chart, days));
  const devices = table("Device", columns.slice(0, -1), displays, ({ name }) => button("link", () => load(name), name));
  results.replaceChildren(
    tiles(totals),
    el("div", "report-charts", ...charts),
    ...missedOpenings(openings),
    ...(display ? [] : [devices]),
    table("Day", columns, [...days].reverse(), (day) => dayName(day.date)),
    el("p", "hint", NOTES, has("kwh_used") ? ` ${baseline}` : ""),
  );
}

/** @param {string} name of a device, or "" for all */
async function load(name) {
  const number = ++requests;
  if (name !== display) heading.focus();
  display = name;
  everything.hidden = !name;
  heading.textContent = name || "Report";
  status.textContent = "Loading";
  results.replaceChildren();
  try {
    const report = await read(path({ summary: "true" }));
    if (number !== requests) return;
    status.textContent = report.displays.length ? "" : "Nothing was recorded in this period.";
    if (report.displays.length) draw(report);
  } catch (error) {
    if (number === requests) status.textContent = `No report: ${/** @type {Error} */ (error).message}`;
  }
}

async function download() {
  try {
    const file = await (await request("GET", path({ format: "csv" }))).blob();
    const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, file]));
    Object.assign(el("a"), { href, download: "report.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    status.textContent = `No file: ${/** @type {Error} */ (error).message}`;
  }
}

const heading = Object.assign(el("h2"), { tabIndex: -1 });
const save = Object.assign(button("", download, "CSV"), { ariaLabel: "Download CSV" });
const tools = el("div", "report-tools", heading, everything, period, save);

/** @type {import("./views.js").PageView} */
export const reportView = {
  id: "report",
  title: "Report",
  element: el("section", "report", tools, status, results),
  forStaff: true,
  render: (isNew) => isNew && load(display),
};
