import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { gone, press, see, tooWide, useDashboard, VIEWS, visit } from "./support/dashboard.ts";

const site = useDashboard();

const heading = (page) => page.getByRole("heading", { level: 1 }).textContent();

describe("the page", () => {
  it("gives each view a link and an address, and says how to fill an empty one", async () => {
    const advice = {
      Overview: "signalbox setup",
      Agents: "signalbox setup",
      Changes: "signalbox changes",
      Backlog: "signalbox tasks add",
      Messages: "signalbox send",
      Claims: "signalbox claim",
      Tasks: "comm_task",
      State: "signalbox state set",
      Rules: "starts from an example",
      Activity: "Nothing has happened yet",
      Admin: "npm run deploy",
      "API reference": "/api/agents",
    };
    const page = await site.open("/nowhere");
    await see(page, "No view has this address");
    for (const [name, path] of Object.entries(VIEWS)) {
      await visit(page, name);
      expect(page.url()).toBe(site.hub.url + path);
      await page.reload();
      await see(page.getByRole("main"), advice[name]);
      expect(await heading(page)).toBe(name);
    }
    await page.goBack();
    await expect.poll(() => heading(page)).toBe("Admin");
  });

  it("fits the longest names and texts into a phone, a tablet and a small desktop", async () => {
    const [name, long] = ["w".repeat(63), "W".repeat(250)];
    const profile = { channels: [name], capabilities: [long, `${long}2`, "third"] };
    const [ada, bob] = [await site.agent(`${name}a`, profile), await site.agent(`${name}b`, profile)];
    await ada.call("agents.status", { status_text: long });
    const deep = [1, 2, 3, 4, 5, 6].map((depth) => `src/${"a/".repeat(depth)}${long}`);
    await ada.call("claims.acquire", { resources: [...deep, "src/c.ts"], reason: long });
    await bob.call("claims.acquire", { resources: [long] });
    bob.call("claims.acquire", { resources: ["src/c.ts"], wait_ms: 60_000 }).catch(() => {});
    await ada.call("state.set", { namespace: long, key: long, value: long, ttl_seconds: 600 });
    await ada.call("feed.post", { type: name, target: long, preview: long });
    await ada.call("messages.send", { channel: name, content: long });
    await ada.call("mailman.offer", { name: long });
    await ada.call("mailman.assign", { role: long, task_id: long });
    const page = await site.open("/");
    for (const view of ["Overview", "Agents", "Messages", "Claims", "Tasks", "State", "Activity"]) {
      await visit(page, view);
      await page.getByRole("heading", { name: view, level: 1 }).waitFor();
      await gone(page, "Loading…");
      for (const width of [320, 800, 1088, 1100, 1280, 1600]) {
        await page.setViewportSize({ width, height: 800 });
        expect.soft([view, width, await tooWide(page)]).toEqual([view, width, []]);
      }
    }
  });

  it("follows the system's theme until the person chooses, and then remembers", async () => {
    const page = await site.open("/", { colorScheme: "dark" });
    const isDark = () =>
      page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)) < 128);
    expect(await isDark()).toBe(true);
    await press(page, "Switch to the light theme");
    await page.reload();
    await see(page, "All clear");
    expect(await isDark()).toBe(false);
  });

  it("needs under 100 KB of gzipped script and no WASM for whichever view is first", async () => {
    for (const path of ["/", "/messages", "/admin"]) {
      const responses = [];
      const page = await site.open(path, {
        prepare: (opening) => opening.on("response", (each) => responses.push(each)),
      });
      await gone(page, "Loading…");
      const scripts = responses.filter((response) => /\.(js|wasm)$/.test(response.url()));
      const sizes = await Promise.all(scripts.map(async (response) => gzipSync(await response.body()).length));
      expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(100_000);
      expect(scripts.filter((response) => response.url().endsWith(".wasm"))).toEqual([]);
    }
  });

  it("asks the hub for nothing while nothing happens", async () => {
    await (await site.agent("ada")).connect();
    const asked = [];
    async function prepare(page) {
      await page.clock.install();
      page.on("request", (request) => asked.push(request.url()));
      page.on("websocket", (socket) =>
        socket.on("framesent", ({ payload }) => payload !== "ping" && asked.push(payload)),
      );
    }
    const page = await site.open("/", { prepare });
    await see(page, "All clear");
    await see(page, "ada registered");
    async function minutesPass(minutes) {
      // In steps, so that each ping is answered before the next is due.
      for (let step = 0; step < minutes * 6; step++) {
        await page.clock.fastForward(10_000);
        await site.owner.call("workspace.stats");
        await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(resolve)));
      }
    }
    await minutesPass(0.5);
    asked.length = 0;
    // One read at each deadline: a new team's chart widens twice, and the agent turns idle.
    await minutesPass(11);
    const calls = asked.map((text) => JSON.parse(text)).map(({ method, params }) => [method, params.span_seconds]);
    expect(calls.sort()).toEqual([
      ["agents.list", undefined],
      ["feed.activity", 10],
      ["feed.activity", 60],
    ]);
    asked.length = 0;
    await minutesPass(5);
    expect(asked).toEqual([]);
  });

  it("shows a lost connection, and catches up by itself", async () => {
    const ada = await site.agent("ada", { channels: ["general"] });
    let [isCut, link] = [false, undefined];
    const prepare = (page) =>
      page.routeWebSocket(/\/ws/, (socket) => {
        link = socket;
        if (isCut) socket.close();
        else socket.connectToServer();
      });
    const page = await site.open("/messages", { prepare });
    await see(page, "No messages here yet");
    isCut = true;
    await link.close();
    await see(page, "Connection lost");
    await ada.call("messages.send", { channel: "general", content: "While you were away" });
    isCut = false;
    await see(page, "While you were away");
    await gone(page, "Connection lost");

    await site.hub.kill();
    await see(page, "Connection lost");
    await site.hub.start();
    await ada.call("messages.send", { channel: "general", content: "After the restart" });
    await see(page, "After the restart");
    expect(await page.getByRole("article").count()).toBe(2);
  });
});

describe("the keyboard", () => {
  it("finds an agent, a channel, a file and a task with Ctrl-K", async () => {
    const ada = await site.agent("ada-lovelace", { channels: ["releases"] });
    await ada.call("indexes.replace", { name: "repo", candidates: ["src/parser/tokens.ts", "README.md"] });
    await ada.call("mailman.offer", { name: "build" });
    await ada.call("mailman.assign", { role: "build", task_id: "nightly-42" });
    const page = await site.open("/");
    await see(page, "ada-lovelace");
    const wanted = {
      adlov: "/agents?agent=ada-lovelace",
      rlses: "/messages?channel=releases",
      prstok: "/claims?resource=src%2Fparser%2Ftokens.ts",
      ntly42: "/tasks?task=nightly-42",
    };
    for (const [letters, address] of Object.entries(wanted)) {
      await page.keyboard.press("Control+k");
      await page.keyboard.type(letters);
      await page.keyboard.press("Enter");
      await page.waitForURL(site.hub.url + address);
    }
  });

  it("goes on typing in Ctrl-K when a view's dialog opens late", async () => {
    await site.agent("ada", { channels: ["releases"] });
    const page = await site.open("/");
    const { promise: isTyping, resolve: startTyping } = Promise.withResolvers();
    await page.route("**/*.js", (route) => isTyping.then(() => route.continue()));
    await page.getByRole("link", { name: "ada" }).first().click();
    await page.keyboard.press("Control+k");
    await page.keyboard.type("rel");
    startTyping();
    await page.locator("dialog[open][aria-label=ada]").waitFor();
    await page.keyboard.type("eases");
    expect(await page.getByRole("combobox", { name: "Find an agent" }).inputValue()).toBe("releases");
    await page.keyboard.press("Enter");
    await page.waitForURL(`${site.hub.url}/messages?channel=releases`);
  });

  it("reaches a view, edits in a dialog, and gets its place back", async () => {
    const page = await site.open("/");
    const focused = () => page.evaluate(() => document.activeElement.textContent);
    async function tabTo(text) {
      for (let presses = 0; (await focused()) !== text; presses++) {
        expect(presses).toBeLessThan(40);
        await page.keyboard.press("Tab");
      }
    }
    await tabTo("State");
    await page.keyboard.press("Enter");
    await see(page, "No shared state yet");
    await tabTo("New entry");
    await page.keyboard.press("Enter");
    await page.getByRole("dialog").waitFor();
    await page.keyboard.type("mode");
    await page.keyboard.press("Tab");
    await page.keyboard.type("calm");
    await tabTo("Save");
    await page.keyboard.press("Enter");
    await see(page.getByRole("table"), "calm");
    expect(await focused()).toBe("New entry");
  });
});

describe("the door", () => {
  const get = (path, init) => fetch(site.hub.url + path, init);

  it("serves the page and its files under a strict policy", async () => {
    const [script] = /\/assets\/main-\w+\.js/.exec(await (await get("/")).text());
    for (const path of ["/", "/admin", "/tasks?task=a.b", "/icon.svg", script]) {
      const { status, headers } = await get(path);
      const policy = headers.get("content-security-policy");
      expect([status, headers.get("x-content-type-options")]).toEqual([200, "nosniff"]);
      expect(policy).toContain("default-src 'none'");
      expect(policy).not.toMatch(/'unsafe-|\*|https?:/);
    }
    expect((await get(script)).headers.get("cache-control")).toContain("immutable");
    expect((await get("/agents", { method: "HEAD" })).status).toBe(200);
  });

  it("answers 404, and never with the page, where programs ask or a file is missing", async () => {
    const paths = [
      "/.well-known/oauth-authorization-server",
      "/api/nothing",
      "/admin/nothing",
      "/sse",
      "/assets/old.js",
      "/robots.txt",
    ];
    for (const path of paths)
      expect([path, await (await get(path)).json()]).toMatchObject([path, { code: "NOT_FOUND" }]);
  });
});
