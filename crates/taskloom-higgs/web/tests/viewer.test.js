// Simulates a small string network, and uses its page in headless Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, beforeEach, test } from "node:test";
import { pathToFileURL } from "node:url";

import puppeteer from "puppeteer-core";

const NAME = "<img src=x onerror=alert(1)> & <!--<script>";
const scratch = mkdtempSync(join(tmpdir(), "higgs-"));
const folder = join(scratch, NAME);
const address = pathToFileURL(join(folder, "view.html")).href;
const problems = [];
let browser;
let page;

function higgs(...words) {
  execFileSync("cargo", ["run", "--quiet", "--package", "taskloom-cli", "--", "higgs", ...words]);
}

before(async () => {
  higgs("run", "--out", folder, ..."--size 20x22x24 --spacing 1 --dt 0.1 --steps-per-frame 30 --frames 7".split(" "));
  higgs("view", folder);
  browser = await puppeteer.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
  });
  page = await browser.newPage();
  await page.setViewport({ width: 900, height: 600 });
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => /error|INVALID/.test(message.type() + message.text()) && problems.push(message.text()));
  page.on("request", (request) => /^(file|data):/.test(request.url()) || problems.push(request.url()));
});

beforeEach(open);

after(async () => {
  await browser?.close();
  rmSync(scratch, { recursive: true });
  assert.deepEqual(problems, []);
});

async function open() {
  await page.goto(address);
  await frameIs(6);
}

function frameIs(number) {
  return page.waitForFunction((start) => document.getElementById("status").textContent.startsWith(start), {}, `Frame ${number},`);
}

function text(selector) {
  return page.$eval(selector, (node) => node.textContent);
}

/** How many pixels have the warm colour of near strings, and a hash of them all. */
function picture() {
  return page.evaluate(async () => {
    await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
    const canvas = document.getElementById("scene");
    const context = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    context.drawImage(canvas, 0, 0);
    const { data } = context.getImageData(0, 0, canvas.width, canvas.height);
    return {
      warm: data.filter((red, index) => index % 4 === 0 && red > data[index + 2] + 20).length,
      hash: data.reduce((hash, byte) => (Math.imul(hash, 31) + byte) | 0),
    };
  });
}

test("a folder's name stays text", async () => {
  assert.equal(await text("#title"), NAME);
  assert.equal(await page.$("img"), null);
});

test("the frames unpack to meshes that fill the box", async () => {
  const { unpack } = await import("../mesh.js");
  const { frames, extent } = JSON.parse(await text("#data"));
  const { positions, triangles } = await unpack(frames[6]);
  assert.equal(new Set(triangles).size, frames[6].vertices);
  assert.ok(positions.every((value, index) => value >= 0 && value <= extent[index % 3]));
  for (let corner = 0; corner < triangles.length; corner += 3) {
    const [a, b] = [triangles[corner], triangles[corner + 1]];
    assert.ok([0, 1, 2].every((axis) => Math.abs(positions[3 * a + axis] - positions[3 * b + axis]) <= 1));
  }
});

test("each mode draws another picture of the strings", async () => {
  const pictures = [];
  for (const mode of ["vertices", "wireframe", "surface"]) {
    await page.click(`[value=${mode}]`);
    pictures.push(await picture());
  }
  const [vertices, wireframe, surface] = pictures;
  assert.ok(vertices.warm > 100 && vertices.warm < wireframe.warm && vertices.warm < surface.warm);
  assert.notEqual(wireframe.hash, surface.hash);
});

test("dragging turns, the wheel zooms and a double click resets", async () => {
  const home = await picture();
  await page.mouse.move(250, 300);
  await page.mouse.wheel({ deltaY: 400 });
  const far = await picture();
  assert.ok(far.warm < home.warm / 2);
  await page.mouse.down();
  await page.mouse.move(330, 340);
  await page.mouse.up();
  assert.notEqual((await picture()).hash, far.hash);
  await page.mouse.click(200, 200, { count: 2 });
  assert.deepEqual(await picture(), home);
});

test("the slider, the plots and the play button choose the frame", async () => {
  const [last, length] = [await picture(), await text("#length li")];
  assert.match(length, /^string length[1-9]/);
  assert.equal((await page.$$("#energy path")).length, 6);

  await page.focus("#frame");
  await page.keyboard.press("Home");
  await frameIs(0);
  assert.equal((await picture()).warm, 0);
  assert.match(await text("#message"), /Nothing in this frame/);
  assert.notEqual(await text("#length li"), length);

  await page.click("#energy svg");
  await frameIs(3);
  await page.click("#play");
  await frameIs(6);
  await page.waitForFunction(() => document.getElementById("play").textContent === "Play");
  assert.deepEqual(await picture(), last);
});

test("without WebGL the page says so and keeps its plots", async () => {
  const script = await page.evaluateOnNewDocument(() => (HTMLCanvasElement.prototype.getContext = () => null));
  await open();
  await page.removeScriptToEvaluateOnNewDocument(script.identifier);
  assert.match(await text("#message"), /no WebGL 2/);
  assert.match(await text("#energy li"), /^total[1-9]/);
});
