// Opens the page in headless Chromium, and notes what no case should cause.
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { chromium } = require("playwright-core");

const DEADLINE_MS = 30_000;

function findChromium() {
  const found = process.env.PATH.split(":")
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => path.join(folder, name)))
    .find(fs.existsSync);
  if (!found) throw new Error("there is no chromium on PATH; `make test` installs it");
  return found;
}

exports.launch = () =>
  chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
  });

// The browser's zone is far from the site's, so that a time in the wrong one shows.
exports.open = async (browser, url, options) => {
  const page = await browser.newPage({ timezoneId: "Pacific/Honolulu", ...options });
  const complaints = [];
  page.setDefaultTimeout(DEADLINE_MS);
  page.on("pageerror", (error) => complaints.push(error.stack));
  page.on("console", (line) => line.type() === "error" && complaints.push(line.text()));
  page.on("request", (request) => {
    if (!request.url().startsWith(url)) complaints.push(`a request to ${request.url()}`);
  });
  await page.goto(url);
  return { page, complaints };
};

// Runs Lua in the engine, and returns what it prints.
exports.lua = (code) =>
  execFileSync(process.env.MARQUEE, ["attach", "--socket", "socket", "-e", code], {
    encoding: "utf8",
  }).trim();

exports.until = async (what, condition) => {
  const deadline = Date.now() + DEADLINE_MS;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
};
