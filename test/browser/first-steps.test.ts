import { describe, expect, it, onTestFinished } from "vitest";
import { CLI } from "../support/hub.ts";
import { createProject } from "../support/project.ts";
import { gone, press, see, useDashboard, VIEWS, visit } from "./support/dashboard.ts";

const site = useDashboard();

describe("an empty hub", () => {
  it("offers only commands that work", async () => {
    const page = await site.open("/");
    const commands = new Set();
    for (const name of Object.keys(VIEWS).filter((view) => view !== "API reference")) {
      await visit(page, name);
      await page.getByRole("heading", { level: 1, name }).waitFor();
      await gone(page, "Loading…");
      for (const text of await page.locator("main code").allInnerTexts())
        if (text.startsWith("signalbox ")) commands.add(text);
    }
    expect([...commands].map((command) => command.split(" ")[1])).toEqual([
      "setup",
      "changes",
      "tasks",
      "send",
      "claim",
      "state",
    ]);

    // Setup finds a client by its settings.
    const project = createProject({ url: site.hub.url, files: { ".claude/settings.json": "{}" } });
    onTestFinished(project.remove);
    for (const command of commands) {
      const result = await project.shell(`signalbox() { "${process.execPath}" "${CLI}" "$@"; }; ${command}`);
      expect({ command, ...result }).toMatchObject({ code: 0 });
    }
  });
});

describe("a desktop notification", () => {
  it("comes when an agent needs the person, once they have asked for that", async () => {
    const prepare = (page) =>
      page.addInitScript(() => {
        window.shown = [];
        // A browser with no desktop shows none.
        window.Notification = class {
          static permission = "granted";
          static requestPermission = async () => "granted";
          constructor(title, { body }) {
            window.shown.push([title, body]);
          }
        };
      });
    const [ada, bob] = [await site.agent("ada"), await site.agent("bob")];
    const page = await site.open("/", { prepare });
    const work = { folder: "/src/shop", branch: "main", client: "claude", title: "Fix it", state: "needs_you" };
    await ada.call("work.set", work);
    await see(page, "ada needs you");
    // That may be from the page's first read. Once a later event shows, the event of ada's need has passed too.
    await bob.call("work.set", { ...work, title: "A later event", state: "working" });
    await see(page, "A later event");
    await press(page, "Notify me");
    await see(page, "Stop notifying me");
    await bob.call("work.set", work);
    await expect.poll(() => page.evaluate(() => window.shown)).toEqual([["bob needs you", "Fix it\nshop on main"]]);
  });
});
