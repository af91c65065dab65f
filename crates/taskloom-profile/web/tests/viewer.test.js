// Drives the viewer in headless Chromium, both served and from a file.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";

import puppeteer from "puppeteer-core";

const HOSTILE_NAME = '</script><b>"x';
const RECORDED = fileURLToPath(new URL("../../tests/fixtures/v1.tlp", import.meta.url));
// Where the chart puts things, in pixels.
const [GUTTER, MARGIN, FIRST_ROW, SECOND_ROW] = [132, 14, 106, 144];

const scratch = mkdtempSync(join(tmpdir(), "taskloom-viewer-"));
const madeUp = join(scratch, "made-up.json");
const servers = [];
let taskloom, browser;

before(async () => {
  const build = ["build", "--quiet", "--package=taskloom-cli", "--message-format=json"];
  const messages = execFileSync("cargo", build, { encoding: "utf8", maxBuffer: 1 << 26 });
  taskloom = messages.trim().split("\n").map(JSON.parse).findLast((it) => it.executable).executable;
  browser = await puppeteer.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    // Chromium's sandbox cannot start as root, as in a container.
    args: process.getuid() === 0 ? ["--no-sandbox"] : [],
    defaultViewport: { width: 1200, height: 800 },
    pipe: true,
  });

  // 10 ms: two long tasks on one worker, and 5000 tiny ones that half fill the other.
  const event = (tid, name, ts, dur) => ({ ph: "X", tid, name, ts, dur });
  const tiny = Array.from({ length: 5000 }, (_, at) => event(1, `tiny ${at}`, 2 * at, 1));
  const long = [event(0, HOSTILE_NAME, 0, 6000), event(0, "Second", 7000, 3000)];
  writeFileSync(madeUp, JSON.stringify([...long, ...tiny]));
});

after(async () => {
  for (const server of servers) server.kill();
  await browser?.close();
  rmSync(scratch, { recursive: true });
});

const ways = {
  async served(profile) {
    const server = spawn(taskloom, ["profile", "view", profile, "--port=0"], { stdio: ["ignore", "pipe", "inherit"] });
    servers.push(server);
    const [line] = await once(server.stdout, "data");
    return String(line).match(/http:\S+/)[0];
  },
  "from a file"(profile) {
    const page = join(scratch, "page.html");
    execFileSync(taskloom, ["profile", "view", profile, "--html", page]);
    return pathToFileURL(page).href;
  },
};

/** Opens a page, and fails the test if it reports an error or asks for anything elsewhere. */
async function open(context, url) {
  const page = await browser.newPage();
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("request", (it) => it.url().startsWith(url) || it.url() === "data:," || problems.push(it.url()));
  context.after(async () => {
    await page.close();
    assert.deepEqual(problems, []);
  });
  await page.goto(url);
  const settle = () => page.waitForSelector("body[aria-busy=false]");
  await settle();
  const box = await (await page.$("#chart")).boundingBox();
  const point = (share, y) => [box.x + GUTTER + share * (box.width - GUTTER - MARGIN), box.y + y];
  const texts = async (selector) => {
    await settle();
    return page.$$eval(selector, (all) => all.map((it) => it.textContent));
  };
  return {
    page,
    point,
    texts,
    status: async () => (await texts("#status"))[0],
    async tooltip(share, y) {
      await settle();
      await page.mouse.move(...point(share, y));
      return texts("#tooltip:not([hidden]) > *");
    },
    async drag(from, to) {
      await settle();
      await page.mouse.move(...point(from, FIRST_ROW));
      await page.mouse.down();
      await page.mouse.move(...point(to, FIRST_ROW));
      await page.mouse.up();
    },
  };
}

for (const [way, publish] of Object.entries(ways)) {
  describe(way, () => {
    test("a hostile name stays text", async (context) => {
      const { page, texts, tooltip } = await open(context, await publish(madeUp));
      assert.deepEqual((await texts("#longest .name")).slice(0, 3), [HOSTILE_NAME, "Second", "tiny 0"]);
      assert.deepEqual((await tooltip(0.3, FIRST_ROW)).slice(0, 2), [HOSTILE_NAME, "6.00 ms · plain"]);
      await page.type("#search", HOSTILE_NAME);
      assert.deepEqual(await texts("#longest .name"), [HOSTILE_NAME]);
      assert.equal(await page.$("b"), null);
    });

    test("dragging zooms until clusters part, and a double click goes back", async (context) => {
      const { page, point, status, tooltip, drag } = await open(context, await publish(madeUp));
      assert.equal(await status(), "5,002 spans in 10.0 ms");
      assert.match((await tooltip(0.5, SECOND_ROW))[0], /^\d\d spans, such as tiny 2\d\d\d$/);
      await drag(0, 0.1);
      const once = await status();
      assert.match(once, /^50\d spans in (1.00 ms|99\d µs)$/);
      await drag(0.01, 0);
      assert.deepEqual((await tooltip(0.25, SECOND_ROW)).slice(0, 2), ["tiny 1", "1.00 µs · plain"]);
      await page.mouse.click(...point(0.5, FIRST_ROW), { count: 2 });
      assert.equal(await status(), once);
      await page.click("#reset");
      await status();
      await page.click("#longest li:nth-child(2) button");
      assert.match(await status(), / in 4.50 ms$/);
    });

    test("the search and the filter narrow the counts and the utilisation", async (context) => {
      const { page, status, texts, tooltip } = await open(context, await publish(madeUp));
      assert.deepEqual(await tooltip(0.3, 60), ["1.5 workers busy"]);
      assert.deepEqual(await tooltip(0.65, 60), ["0.5 workers busy"]);
      await page.type("#search", "TINY 499");
      assert.equal(await status(), "11 matches in 10.0 ms");
      await page.click("summary");
      await page.click("#rows label:nth-child(2)");
      await page.click("summary");
      assert.equal(await status(), "0 matches in 10.0 ms");
      assert.deepEqual(await texts("#shown"), ["1 of 2"]);
      assert.deepEqual(await tooltip(0.65, 60), ["0.0 workers busy"]);
    });

    test("a recording has its critical path, prediction and named rows", async (context) => {
      const { page, texts } = await open(context, await publish(RECORDED));
      assert.ok((await texts("#critical .name")).includes(HOSTILE_NAME));
      assert.deepEqual(await texts("#rows label"), ["worker 0", "GPU 0"]);
      await page.waitForSelector("#prediction .line");
      assert.equal((await texts("#prediction .name")).at(-1), "256 workers");
      const hasRed = () =>
        page.$eval("#chart", (canvas) => {
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          return data.some((red, at) => at % 4 === 0 && red > 200 && data[at + 1] < 90 && data[at + 3] > 200);
        });
      assert.equal(await hasRed(), true);
      await page.click("#highlight");
      await texts("#status");
      assert.equal(await hasRed(), false);
      assert.equal(await page.$("b"), null);
    });
  });
}
