// biome-ignore-all lint/suspicious/noThenProperty: a rule's `then` is data
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { gone, press, see, useDashboard, visit } from "./support/dashboard.ts";

const site = useDashboard();

async function blockedPair() {
  const [ada, bob] = [await site.agent("ada"), await site.agent("bob")];
  await ada.call("claims.acquire", { resources: ["src/auth/**", "src/ui/app.tsx"], reason: "New login" });
  const granted = bob.call("claims.acquire", { resources: ["src/auth/session.ts"], wait_ms: 60_000 });
  granted.catch(() => {});
  return { ada, granted };
}

async function deadLetter(task_id) {
  const worker = await site.agent("wes");
  await worker.call("mailman.offer", { name: "deploy", retry: { maxAttempts: 2, baseDelayMs: 0 } });
  await worker.call("mailman.assign", { role: "deploy", task_id, payload: { branch: "main" } });
  for (let attempt = 0; attempt < 2; attempt++) {
    const [{ packet, lease }] = await worker.call("mailman.take", { wait_ms: 30_000 });
    await worker.call("mailman.fail", { id: packet.packetId, lease, message: "The disk is full" });
  }
  return worker;
}

describe("the overview", () => {
  it("shows blocked claims and dead letters as they come, and is clear again when they go", async () => {
    const page = await site.open("/");
    const attention = page.getByRole("region", { name: "Needs attention" });
    await see(attention, "All clear");
    const { ada, granted } = await blockedPair();
    const worker = await deadLetter("ship");
    await see(attention, "bob is blocked by ada");
    await see(attention, "1 dead letter for deploy");
    await see(page.getByRole("region", { name: "Online" }), "wes");
    await expect.poll(() => page.title()).toBe("(2) Overview · Signalbox");
    await ada.call("claims.release_all");
    await granted;
    await worker.call("mailman.drop_all");
    await see(attention, "All clear");
  });

  it("notices a stuck agent and long-unread mail when only time has passed", async () => {
    const [ada] = [await site.agent("ada"), await site.agent("bob")];
    await ada.call("messages.send", { to: "bob", content: "Still there?" });
    await ada.connect();
    const page = await site.open("/", { prepare: (opening) => opening.clock.install() });
    await see(page, "All clear");
    await page.clock.fastForward(11 * 60_000);
    await see(page, "ada looks stuck");
    await see(page, "bob has not read 1 message");
  });

  it("counts what happened before it was opened and what happens after, each once", async () => {
    const ada = await site.agent("ada", { channels: ["general"] });
    const send = () => ada.call("messages.send", { channel: "general", content: "Hello" });
    await Promise.all([send(), send()]);
    const page = await site.open("/");
    await press(page, "1 h");
    await Promise.all([send(), send(), send()]);
    await expect
      .poll(() => page.getByRole("region", { name: "Activity" }).locator("dd").first().textContent())
      .toBe("5");
  });
});

describe("agents", () => {
  it("shows presence, status, skills and claims, and follows them", async () => {
    const ada = await site.agent("ada", { skills: [{ id: "sql", name: "Databases" }] });
    await site.agent("bob");
    await ada.connect();
    const page = await site.open("/agents");
    const row = page.getByRole("row", { name: /ada/ });
    await ada.call("agents.status", { status_text: "Moving a table" });
    await ada.call("claims.acquire", { resources: ["schema.sql"] });
    for (const text of ["online", "Databases", "Moving a table", "schema.sql"]) await see(row, text);
    await page.getByRole("searchbox").fill("datab");
    await gone(page, "bob");
    await row.getByRole("link").click();
    await see(page.getByRole("dialog"), "holds a socket");
    ada.close();
    await see(page.getByRole("dialog"), "offline");
  });
});

describe("claims", () => {
  it("draws a tree with holders, waiters and time left, and lets an owner break a claim", async () => {
    const { granted } = await blockedPair();
    const page = await site.open("/claims");
    const row = page.getByRole("row", { name: /auth\/\*\*/ });
    for (const text of ["ada", "bob waits", /\d+ min left/]) await see(row, text);
    expect(await page.getByRole("row", { name: /app\.tsx/ }).textContent()).not.toContain("bob");
    await press(page, "src/");
    await gone(page, "app.tsx");
    await press(page, "src/");
    await press(page, "Break ada's claim on src/auth/**");
    await press(page.getByRole("dialog"), "Break the claim");
    expect((await granted).agent).toBe("bob");
    await see(page.getByRole("row", { name: /session\.ts/ }), "bob");
    await page.getByRole("searchbox").fill("README.md");
    await see(page, "README.md is free");
  });
});

describe("tasks", () => {
  it("shows a role's queue, a trace's waterfall, and a dead letter that can be sent again", async () => {
    const worker = await deadLetter("ship-7");
    const page = await site.open("/tasks");
    const dead = page.getByRole("region", { name: "Dead letters" });
    await see(dead, "The disk is full");
    await see(page.getByRole("navigation", { name: "Queues" }), "1 dead");
    await press(dead, "Retry");
    const [{ packet, lease }] = await worker.call("mailman.take", { wait_ms: 30_000 });
    await page.getByRole("table").getByRole("link", { name: "ship-7" }).click();
    const work = () =>
      page
        .locator("[data-phase]:not([data-phase=waiting])")
        .evaluateAll((spans) => spans.map((span) => span.dataset.phase));
    await expect.poll(work).toEqual(["failed", "failed", "running"]);
    await worker.call("mailman.reply", { id: packet.packetId, lease, payload: { url: "shipped-at" } });
    await expect.poll(work).toEqual(["failed", "failed", "done"]);
    await see(page.getByRole("dialog"), "shipped-at");
    await gone(page, "Dead letters");
  });
});

describe("state", () => {
  const stored = async () => (await site.owner.call("state.get", { key: "build" }))?.value;

  it("makes, edits and deletes an entry, and shows a conflict instead of overwriting", async () => {
    const page = await site.open("/state");
    const dialog = page.getByRole("dialog");
    await press(page, "New entry");
    await dialog.getByLabel("Key").fill("build");
    await dialog.getByLabel("Value").fill("green");
    await press(dialog, "Save");
    await press(page, "default / build");
    await dialog.getByLabel("Value").fill("mine");
    await site.owner.call("state.set", { key: "build", value: "their-value", updated_by: "ci" });
    await see(page.getByRole("table"), "their-value");
    await press(dialog, "Save");
    await see(dialog, "ci wrote this entry meanwhile");
    await see(dialog, "their-value");
    expect([await stored(), await dialog.getByLabel("Value").inputValue()]).toEqual(["their-value", "mine"]);
    await press(dialog, "Save mine anyway");
    await see(page.getByRole("table"), "mine");
    await press(page, "default / build");
    await press(dialog, "Delete…");
    expect(await stored()).toBe("mine");
    await press(page, "Delete");
    await see(page, "No shared state yet");
  });

  it("does not let a new entry replace one of the same key unseen", async () => {
    await site.owner.call("state.set", { key: "build", value: "green", updated_by: "ci" });
    const page = await site.open("/state");
    await press(page, "New entry");
    await page.getByRole("dialog").getByLabel("Key").fill("build");
    await page.getByLabel("Value").fill("red");
    await press(page, "Save");
    await see(page, "Conflict");
    expect(await stored()).toBe("green");
  });
});

describe("rules", () => {
  it("makes a rule that fires, names bad input, and shows a conflict", async () => {
    await site.agent("ada", { channels: ["general"] });
    const page = await site.open("/rules");
    await see(page, "No rules yet");
    const dialog = page.getByRole("dialog");
    await press(page, "New rule");
    await dialog.getByLabel("Name").fill("alarm");
    await press(dialog, "Save");
    await see(page, "default/build becomes “red”");
    await site.owner.call("state.set", { key: "build", value: "red", updated_by: "ci" });
    await see(page, "fired 1 time");
    expect(await site.owner.call("messages.list")).toMatchObject([{ content: "The build is red." }]);

    await press(page, "Open alarm");
    await dialog.getByLabel("When").fill("{key: 1}");
    await press(dialog, "Save");
    await see(dialog, "“When” is not valid JSON");
    await dialog.getByLabel("When").fill('{"key": "load", "above": 9}');
    await site.owner.call("rules.update", { rule: "alarm", when: { key: "rival-key", changed: true } });
    await press(dialog, "Save");
    await see(dialog, "rival-key");
    await press(dialog, "Save mine anyway");
    await see(page, "default/load rises above 9");
    await page.getByRole("switch").click();
    await expect.poll(async () => (await site.owner.call("rules.list"))[0].enabled).toBe(false);
  });
});

describe("the activity feed", () => {
  it("follows events, and filters them by agent and by type", async () => {
    const [ada, bob] = [await site.agent("ada"), await site.agent("bob")];
    const page = await site.open("/activity");
    await ada.call("feed.post", { type: "commit", preview: "Mend the parser" });
    await bob.call("feed.post", { type: "commit", preview: "Drop the cache" });
    await see(page, "Drop the cache");
    await page.getByRole("combobox", { name: "Type" }).selectOption("commit");
    await gone(page, "registered");
    await page.getByRole("combobox", { name: "Agent" }).selectOption("ada");
    await page.reload();
    await see(page, "Mend the parser");
    expect(await page.locator("tbody tr").count()).toBe(1);
  });
});

describe("admin", () => {
  it("exports, asks before it erases, and imports again", async () => {
    await site.agent("ada");
    const page = await site.open("/admin");
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Export")]);
    const file = await download.path();
    expect(JSON.parse(readFileSync(file, "utf8")).agents).toMatchObject([{ name: "ada" }]);

    await press(page, "Erase everything");
    await press(page.getByRole("dialog"), "Erase");
    await press(page.getByRole("dialog"), "Cancel");
    expect(await site.owner.call("agents.list")).toHaveLength(1);
    await press(page, "Erase everything");
    await page.getByLabel("Type “erase”").fill("erase");
    await press(page.getByRole("dialog"), "Erase");
    await see(page, "Removed: ");
    expect(await site.owner.call("agents.list", { include_offline: true })).toEqual([]);

    await site.agent("bob");
    await page.locator("input[type=file]").setInputFiles(file);
    await page.getByLabel("Type “replace”").fill("replace");
    await press(page.getByRole("dialog"), "Replace");
    await see(page, "Imported");
    await visit(page, "Agents");
    await see(page, "ada");
    await gone(page, "bob");
  });
});

describe("the API reference", () => {
  it("lists every route of the OpenAPI document, and can open each", async () => {
    const { paths } = await (await site.owner.fetch("/openapi.json")).json();
    const routes = Object.values(paths).flatMap(Object.keys).length;
    const page = await site.open("/reference");
    await expect.poll(() => page.locator("details").count()).toBe(routes);
    await page.locator("summary").evaluateAll((all) => all.map((summary) => summary.click()));
    await expect.poll(() => page.locator("h3", { hasText: /^Answer 20\d/ }).count()).toBe(routes);
    await page.getByRole("searchbox").fill("state.cas");
    await expect.poll(() => page.locator("details").count()).toBe(1);
    await see(page, "expected_version");
  });
});
