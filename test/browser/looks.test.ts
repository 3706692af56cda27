// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data
// The views that the demo leaves empty, filled, and what a phone must not cut off.
import { describe, expect, it, onTestFinished } from "vitest";
import { startClosedHub } from "../support/closed-hub.ts";
import { checkLooks, DESKTOP, gone, PHONE, press, see, useDashboard } from "./support/dashboard.ts";

const site = useDashboard();

const NEWS = "The build of the release branch failed twice, because the disk is full";

async function fill() {
  const ada = await site.agent("ada", { channels: ["builds"] });
  await ada.call("state.set", { namespace: "ci", key: "release/2.4", value: NEWS, ttl_seconds: 3600 });
  await ada.call("mailman.offer", { name: "deploy", retry: { maxAttempts: 1 } });
  await ada.call("mailman.assign", { role: "deploy", task_id: "ship-2.4", payload: { branch: "release/2.4" } });
  const [{ packet, lease }] = await ada.call("mailman.take", { wait_ms: 30_000 });
  await ada.call("mailman.fail", { id: packet.packetId, lease, message: NEWS });
  const when = { namespace: "ci", key: "main", changed_to: "red" };
  await ada.call("rules.create", { name: "ci-red", when, then: { dispatch: { target: "fixer" } } });
  await ada.call("state.set", { namespace: "ci", key: "main", value: "red" });
  await ada.call("messages.send", {
    channel: "builds",
    content: `**${NEWS}**\n\n\`\`\`\nENOSPC: no space left on device, write '/var/cache/build/release.tar'\n\`\`\``,
    importance: "urgent",
    attachments: [{ name: "build.log", text: NEWS }],
  });
}

describe("a workspace with state, rules and dead letters", () => {
  it.each([
    ["light", DESKTOP],
    ["dark", PHONE],
  ])("fits, and gives no serious axe finding, %s at %o", async (colorScheme, viewport) => {
    await fill();
    const page = await site.open("/", { colorScheme, viewport });
    const check = (what) => checkLooks(page, `filled-${colorScheme}-${viewport.width}${what}`);
    const editors = { "/state": "New entry", "/rules": "Open ci-red" };
    const paths = ["/", "/tasks", "/tasks?task=ship-2.4", "/state", "/rules", "/messages?channel=builds"];
    for (const path of [...paths, "/messages", "/backlog"]) {
      await page.goto(site.hub.url + path);
      await page.locator("h1").waitFor();
      await gone(page, "Loading…");
      await check(path);
      if (!editors[path]) continue;
      await press(page, editors[path]);
      await page.getByRole("dialog").waitFor();
      await check(`${path} editor`);
    }
    await page.keyboard.press("Control+k");
    await page.getByRole("listbox").waitFor();
    await check(" palette");
  });
});

describe("a phone", () => {
  it("fits the forms to log in and to join", async () => {
    const hub = await startClosedHub();
    onTestFinished(() => hub.stop());
    for (const [path, colorScheme] of [
      ["/", "dark"],
      ["/join", "light"],
    ]) {
      const page = await site.open(path, { colorScheme, viewport: PHONE }, hub);
      await checkLooks(page, `closed-${colorScheme}${path}`);
    }
  });

  it("shows an event's whole sentence", async () => {
    await (await site.agent("ada", { channels: ["builds"] })).call("messages.send", {
      channel: "builds",
      content: NEWS,
    });
    const page = await site.open("/activity", { viewport: PHONE });
    await see(page, NEWS);
    const overflow = await page.locator("td", { hasText: NEWS }).evaluate((td) => td.scrollWidth - td.clientWidth);
    expect(overflow).toBe(0);
  });

  it("keeps the present view's link in sight when the counts beside the others arrive", async () => {
    const page = await site.open("/reference?q=claims", { viewport: PHONE });
    await fill();
    const views = page.getByRole("navigation", { name: "Views" });
    await views.getByRole("link", { name: /Rules.*to look at/ }).waitFor();
    const { x, width } = await views.getByRole("link", { name: "API reference" }).boundingBox();
    expect(x + width).toBeLessThanOrEqual(PHONE.width);
  });
});

describe("an agent that the person has named", () => {
  it("has that name in search results and in a thread", async () => {
    const [ada] = [await site.agent("ada"), await site.agent("bob")];
    const { id } = await ada.call("messages.send", { to: "bob", content: NEWS });
    await site.hub.cli(["name", "ada", "Builder"]);
    await site.hub.cli(["name", "bob", "Tester"]);
    const page = await site.open(`/messages?q=disk&thread=${id}`);
    await see(page, "This thread is between Builder and Tester");
    expect(await page.getByRole("link", { name: NEWS.slice(0, 20) }).innerText()).toMatch(/^Builder to Tester/);
  });
});
