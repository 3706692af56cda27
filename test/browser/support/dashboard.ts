// A real browser on a started hub.
import { join } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { Client } from "../../../lib/client/index.ts";
import { startHub } from "../../support/hub.ts";
import { launchChromium } from "./chromium.ts";

export const DESKTOP = { width: 1280, height: 800 };
export const PHONE = { width: 360, height: 740 };

export const VIEWS = {
  Overview: "/",
  Agents: "/agents",
  Changes: "/changes",
  Backlog: "/backlog",
  Messages: "/messages",
  Claims: "/claims",
  Tasks: "/tasks",
  State: "/state",
  Rules: "/rules",
  Activity: "/activity",
  Admin: "/admin",
  "API reference": "/reference",
};

/** Gives a function that opens a page. A script error, a breach of the CSP or a request to another host fails the test. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async (url, { prepare = async (_page) => {}, ...options } = {}) => {
    const context = await browser.newContext({ viewport: DESKTOP, ...options });
    context.setDefaultTimeout(45_000);
    const page = await context.newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("console", (line) => /Content Security Policy|TrustedHTML/.test(line.text()) && faults.push(line.text()));
    page.on(
      "request",
      (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await prepare(page);
    await page.goto(url);
    return page;
  };
}

/** An open hub for the file, erased before each test. */
export function useDashboard() {
  const openPage = useBrowser();
  const site = {
    hub: undefined,
    /** Acts as no agent. */
    owner: undefined,
    /** Opens a view, and gives the page once its socket is open. */
    async open(path, options = {}, hub = site.hub) {
      const page = await openPage(hub.url + path, options);
      await page.getByRole("heading", { level: 1 }).waitFor();
      return page;
    },
    /** Registers an agent, and gives a client that acts as it. */
    async agent(name, profile = {}) {
      const client = new Client({ url: site.hub.url });
      onTestFinished(() => client.close());
      await client.call("agents.register", { name, ...profile });
      return client;
    },
  };
  beforeAll(async () => {
    site.hub = await startHub({ env: { SIGNALBOX_RATE_LIMIT: "0", USER: "human" } });
    site.owner = new Client({ url: site.hub.url });
  });
  beforeEach(async () => void (await site.owner.call("workspace.cleanup_full")));
  afterAll(() => site.hub?.stop());
  return site;
}

/** Waits until the text is shown within `scope`. */
export const see = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();

export const gone = (scope, text) => expect.poll(() => scope.getByText(text).count()).toBe(0);

export const press = (scope, name) => scope.getByRole("button", { name, exact: true }).click();

export const visit = (page, name) =>
  page.getByRole("navigation", { name: "Views" }).getByRole("link", { name }).click();

/** The boxes that would have to be scrolled sideways. */
export const tooWide = (page) =>
  page.evaluate(() =>
    [...document.querySelectorAll("html, main, dialog")]
      .filter((box) => box.scrollWidth > box.clientWidth)
      .map((box) => box.tagName),
  );

export async function seriousFindings(page) {
  const { violations } = await new AxeBuilder({ page })
    .setLegacyMode()
    .options({ preload: false, resultTypes: ["violations"] })
    .analyze();
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

/** The placeholders and chosen options that do not fit their controls. */
const cutLabels = (page) =>
  page.evaluate(() => {
    const pen = document.createElement("canvas").getContext("2d");
    return [...document.querySelectorAll("input[placeholder], select")].flatMap((control) => {
      const label = control.placeholder ?? control.selectedOptions[0]?.text ?? "";
      const { fontSize, fontFamily, paddingLeft, paddingRight } = getComputedStyle(control);
      pen.font = `${fontSize} ${fontFamily}`;
      // A list has an arrow, and a search field keeps room for its cross.
      const button = control.options || control.type === "search" ? 16 : 0;
      const room = control.clientWidth - Number.parseFloat(paddingLeft) - Number.parseFloat(paddingRight) - button;
      return control.checkVisibility() && pen.measureText(label).width > room + 1 ? label : [];
    });
  });

/** Checks what is on the screen for access and for fit. SCREENSHOTS=folder also saves a picture of it. */
export async function checkLooks(page, what) {
  const picture = `${what.replace(/\W+/g, "-")}.png`;
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, picture) });
  const faults = [...(await tooWide(page)), ...(await cutLabels(page)), ...(await seriousFindings(page))];
  expect.soft(faults, what).toEqual([]);
}
