// node cases.js URL PID "CASE...": runs cases against an engine that support/page.lua has started.
const assert = require("node:assert/strict");
const fs = require("node:fs");
const { launch, lua, open, until } = require("./browser.js");

const [url, pid, names] = process.argv.slice(2);
const HOSTILE = `<img src=x onerror=alert(1)>/#?"'&${"W".repeat(26)}`;
const FINE = "Everything is as it should be";

let page;

const press = (label) => page.getByRole("button", { name: label, exact: true }).click();
const card = (target) => page.locator(".card", { has: page.getByText(target, { exact: true }) });
const see = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
const headline = (text) => see("#headline", text);
const settled = () => page.locator("#panel .notice").waitFor({ state: "detached" });
const focused = () =>
  page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.innerText);
const simulator = (display, call) => lua(`print(mq.simulator(${JSON.stringify(display)}):${call})`);

function becomes(display, property, value) {
  const read = () => simulator(display, `get("${property}")`);
  return until(`${property} ${value} on ${display}`, () => read() === value);
}

async function tabTo(label) {
  for (let presses = 0; !(await focused()).startsWith(label); presses++) {
    assert(presses < 40, `the Tab key never reaches ${label}`);
    await page.keyboard.press("Tab");
  }
}

const steps = { press, card, see, headline, simulator, becomes, tabTo };

const cases = {
  ...require("./report_cases.js"),
  ...require("./staff_cases.js"),

  async controls() {
    await headline(FINE);
    await card("lobby").click();
    await press("HDMI 2");
    await becomes("lobby", "input", "hdmi2");
    await see("[aria-pressed=true]", "HDMI 2");
    await see(".exceptions li", "Overridden: input HDMI 2");
    await page.getByRole("slider").fill("35");
    await press("Louder");
    await becomes("lobby", "volume", "40");
    await settled();
    await press("Hold");
    await see(".exceptions li", "Held: volume 40, until");
    await press("Release");
    await becomes("lobby", "input", "hdmi1");
    await press("Close");

    await card("beamer").click();
    await see("legend", "Input");
    assert.equal(await page.getByRole("slider").count(), 0, "PJLink has no volume to set");
    await press("Close");

    await card("atrium").click();
    await press("Off");
    for (const tile of ["tile1", "tile4"]) await becomes(tile, "power", "off");
    await press("Close");
    await see("#overrides", "the hours: atrium");
    await press("Release all");
    await becomes("tile3", "power", "on");
  },

  async fault(expected) {
    expected.push(/status of 50\d/);
    await headline(FINE);
    simulator("tile3", "unplug()");
    await headline("1 display needs attention");
    await see("#problems", "tile3 (atrium, row 2, column 1)");
    await see("#events", "tile3 is not right");
    const faulty = page.locator(".tiles [data-state=fault]");
    assert.match(await faulty.innerText(), /^tile3\s+No answer/);
    const [above, below] = [await card("tile1").boundingBox(), await faulty.boundingBox()];
    assert(above.x === below.x && above.y < below.y);

    await faulty.click();
    await press("DVI");
    await see("#panel .failed", "tile3: input DVI failed");
    await press("Close");
    await press("Dismiss");
    assert.equal(await page.locator("#notices .failed").count(), 0);
    simulator("tile3", "plug()");
    await headline(FINE);
  },

  async named() {
    await headline("1 problem reported");
    await see("#named-problems", "<b>kiosk</b>: no paper");
    await see("#census", "1 out of service");
    assert.match(await card("old").innerText(), /Out of service/);
  },

  async onlyHours() {
    await see("#census", /· (opens|closes) /);
  },

  async unseen() {
    await headline("Nothing is known to be wrong");
    await see("#census", "1 not seen");
    assert.equal(await page.locator("#summary").getAttribute("data-state"), "unknown");
    assert.match(await card("blind").innerText(), /On, not seen/);
  },

  async pending() {
    await headline(FINE);
    const { promise, resolve } = gate();
    await page.route("**/displays/lobby", (route) => promise.then(() => route.continue()));
    await card("lobby").click();
    await press("HDMI 2");
    await see("#panel .notice", "lobby: input HDMI 2…");
    await see("[aria-pressed=true]", "HDMI 1");
    resolve();
    await settled();
    await see("[aria-pressed=true]", "HDMI 2");
  },

  async busy() {
    await headline(FINE);
    const { promise, resolve } = gate();
    let asked = 0;
    await page.route("**/displays/*", (route) => {
      asked++;
      return promise.then(() => route.continue());
    });
    const slow = ["tile1", "tile2", "tile3", "tile4", "spare"];
    for (const display of slow) {
      await card(display).click();
      await press(display === "spare" ? "HDMI 2" : "VGA");
      await press("Close");
    }
    await press("GO tour");
    await see(".show", "Waiting for GO");
    assert.equal(asked, 3);
    resolve();
    await becomes("spare", "input", "hdmi2");
  },

  async hostile() {
    await card(HOSTILE).click();
    await press("HDMI 2");
    await becomes(HOSTILE, "input", "hdmi2");
    for (const part of ["#panel-title", "#panel-why", "#events", "#shows", "#days"]) {
      await page.locator(part, { hasText: HOSTILE }).waitFor({ state: "attached" });
    }
    assert.equal(await page.locator("main img, dialog img").count(), 0);
  },

  async keyboard() {
    await headline(FINE);
    await tabTo("GO tour");
    const place = await page.locator(".go").boundingBox();
    await page.keyboard.press("Enter");
    await see(".show", "Next: film");
    await page.locator("#overrides").waitFor();
    assert.deepEqual(await page.locator(".go").boundingBox(), place, "GO has moved");
    await see(".running", "Cue: welcome");
    await page.locator(".go[aria-disabled=false]:focus").waitFor();
    await page.keyboard.press("Space");
    await becomes("tile2", "input", "vga");
    await tabTo("Stop tour");
    await page.keyboard.press("Enter");
    await see(".show", "Ready");

    await tabTo("lobby");
    await page.keyboard.press("Enter");
    await tabTo("Volume");
    for (let i = 0; i < 3; i++) await page.keyboard.press("ArrowRight");
    await becomes("lobby", "volume", "23");
    assert.equal(await focused(), "Volume");
    await page.keyboard.press("Escape");
    assert.match(await focused(), /^lobby/);
  },

  async undisturbed() {
    await headline(FINE);
    await card("lobby").click();
    await page.getByLabel("How long to hold").selectOption("4h");
    const slider = page.getByRole("slider");
    await slider.hover();
    await page.mouse.down();
    const dragged = await slider.inputValue();
    lua('mq.displays.lobby:set("volume", 7)');
    await see("#panel-state", "volume 7");
    assert.equal(await slider.inputValue(), dragged);
    assert.equal(await focused(), "Volume");
    assert.equal(await page.getByLabel("How long to hold").inputValue(), "4h");
    await page.mouse.up();
    await becomes("lobby", "volume", dragged);
  },

  async week() {
    await headline(FINE);
    assert.equal(await page.locator("#days details").count(), 7);
    const day = page.locator("#days details").nth(3);
    await day.locator("summary").click();
    assert.match(await day.locator("dl").innerText(), /mornings\s+06:00–12:00[^]*18:00/);
    await page.locator("#rules summary").press("Enter");
    assert.match(await page.locator("#rules dl").innerText(), /mornings\s+Every day: open from 06:00 to 12:00/);
    const track = await day.locator(".track").boundingBox();
    const hourOf = (x) => ((x - track.x) / track.width) * 24;
    const bar = await day.locator(".bar", { hasText: "mornings" }).boundingBox();
    assert(bar.height > 10);
    assert.deepEqual([hourOf(bar.x), hourOf(bar.x + bar.width)].map(Math.round), [6, 12]);
    const hour = Number(lua('print(os.date("%H") + os.date("%M") / 60)'));
    const error = Math.abs(hourOf((await page.locator(".now").boundingBox()).x) - hour);
    assert(Math.min(error, 24 - error) < 0.2, `the now mark is ${error} hours off`);
  },

  async phone() {
    await page.setViewportSize({ width: 360, height: 740 });
    const misfits = () =>
      page.evaluate(() => {
        const wide = (e) => e.scrollWidth > e.clientWidth;
        const small = ({ width, height }) => width > 0 && Math.min(width, height) < 43.5;
        return [
          ...[...document.querySelectorAll("html, dialog")].filter(wide),
          ...[...document.querySelectorAll("button, input, select, summary")].filter((e) =>
            small(e.getBoundingClientRect()),
          ),
        ].map((e) => e.cloneNode().outerHTML);
      });
    await headline(FINE);
    assert.deepEqual(await misfits(), []);
    await card(HOSTILE).click();
    await page.getByText("Details for the technician").click();
    assert.deepEqual(await misfits(), []);
  },

  async reload() {
    await headline(FINE);
    const more = 'mq.display { name = "annex", protocol = "nec", address = "tcp://192.0.2.9" }';
    fs.appendFileSync("venue.lua", more);
    process.kill(pid, "SIGHUP");
    await card("annex").click();
    await see("legend", "Volume");
  },

  async restart(expected) {
    expected.push(/net::ERR_/);
    await headline(FINE);
    await card("lobby").click();
    process.kill(pid, "SIGTERM");
    await see("#panel-lost", "No contact");
    assert(await page.getByRole("button", { name: "Off", exact: true }).isDisabled());
    assert(await page.locator(".go").first().isDisabled());
    console.log("seen to be lost");
    await headline(FINE);
    await press("HDMI 2");
    await becomes("lobby", "input", "hdmi2");
  },

  async silence() {
    await page.clock.install();
    await page.reload();
    await headline(FINE);
    process.kill(pid, "SIGSTOP");
    try {
      await until("the loss to show", async () => {
        await page.clock.fastForward(5000);
        return (await page.textContent("#headline")) === "No contact with Marquee";
      });
    } finally {
      process.kill(pid, "SIGCONT");
    }
    await headline(FINE);
  },

  async token(expected) {
    expected.push(/status of 401/);
    const field = page.getByLabel("Token", { exact: true });
    await page.locator("#token:focus").waitFor();
    await field.fill("wrong");
    await press("Open");
    await see("#token-problem", "not accepted");
    await field.fill(process.env.TOKEN);
    await press("Open");
    await headline(FINE);
    await page.reload();
    await press("GO tour");
    await becomes("tile1", "input", "dvi");
  },

  async crowd() {
    await see("#census", "200 of 200 displays on");
    let refreshes = 0;
    page.on("request", (request) => (refreshes += request.url().endsWith("/venue")));
    const began = Date.now();
    lua('for _, each in pairs(mq.displays) do each:set("volume", 61) mq.sleep("2ms") end');
    await page.getByText("· volume 61").nth(199).waitFor();
    assert(refreshes <= 2 + (Date.now() - began) / 300, `${refreshes} refreshes`);
    await page.getByRole("searchbox").fill("ROOM17");
    await see("#found", "11 results");
    assert.equal(await page.locator(".card").count(), 11);
  },
};

function gate() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}

async function main() {
  const browser = await launch();
  try {
    for (const name of names.split(" ")) {
      const opened = await open(browser, url);
      const expected = [];
      page = opened.page;
      console.log(`case ${name}`);
      await cases[name](expected, { page, ...steps });
      const complaints = opened.complaints.filter((text) => !expected.some((e) => e.test(text)));
      assert.deepEqual(complaints, []);
      await page.close();
    }
  } finally {
    await browser.close();
  }
}

main();
