// The viewer's page in Chromium, and what is on its screen.

import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { launchChromium } from "../../../tools/dev/browser.ts";
import { until } from "../../support/emulator.ts";

/** Leaving its scope fails the test if the page threw, broke its policy or loaded from elsewhere. */
export async function openPage(url) {
  const browser = await launchChromium();
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /Content.Security/i.test(line.text()) && faults.push(line.text()));
  page.on(
    "request",
    (request) => request.url().includes(new URL(url).host) || faults.push(request.url()),
  );
  await page.goto(url);
  return Object.assign(page, {
    press: (name) => page.getByRole("button", { name, exact: true }).click(),
    /** Waits until an element is visible and has this text. */
    shows: (selector, hasText) => page.locator(selector, { hasText }).first().waitFor(),
    /** The visible field with this label. */
    field: (label) => page.getByLabel(label, { exact: true }).filter({ visible: true }),
    async enter(label, text) {
      await page.field(label).fill(text);
      await page.keyboard.press("Enter");
    },
    async [Symbol.asyncDispose]() {
      await browser.close();
      assert.deepEqual(faults, []);
    },
  });
}

/** The RGB of an image of this size in the middle of the canvas, from a screenshot. */
export async function screenPixels(page, width, height) {
  const box = await page.locator("#image").boundingBox();
  const x = Math.round(box.x) + Math.floor((Math.round(box.width) - width) / 2);
  const y = Math.round(box.y) + Math.floor((Math.round(box.height) - height) / 2);
  const { data, channels } = decode(await page.screenshot({ clip: { x, y, width, height } }));
  return { x, y, rgb: [...data].filter((_, index) => index % channels < 3) };
}

/** Presses Stop, and returns the block id of the last frame once that is on the screen. */
export async function stopOnPicture(page, rig) {
  await page.press("Stop");
  await page.shows("#state", "Stopped");
  const { blockId } = await rig.picture();
  await page.shows("#frame-facts", new RegExp(`block ${blockId}$`));
  return Number(blockId);
}

/** Presses a button, and returns the name and the bytes of the file that the browser saves. */
export async function downloadBy(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.press(button)]);
  return { name: download.suggestedFilename(), bytes: await Deno.readFile(await download.path()) };
}

export function holds(page, label, value) {
  return until(async () => await page.field(label).inputValue() === value, `${label} is ${value}`);
}
