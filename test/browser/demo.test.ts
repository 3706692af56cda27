// The demo drives eight agents in two repositories and three more worktrees through the real hooks. This finds the
// person's answers on its page, and checks each view for access and for fit.
// SCREENSHOTS=folder saves a picture of each view. docs/dashboard.png is the first.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Client } from "../../lib/client/index.ts";
import { CLI, environment, signalbox } from "../support/hub.ts";
import { checkLooks, DESKTOP, gone, PHONE, press, see, useBrowser, VIEWS, visit } from "./support/dashboard.ts";

const openPage = useBrowser();
let [demo, url, data, owner, agents] = [];

const agentAskedTo = (words) => agents.find(({ work }) => work.title.includes(words)).name;
const region = (page, name) => page.getByRole("region", { name, exact: true });
const item = (scope, hasText) => scope.getByRole("listitem").filter({ hasText });
const cli = (...args) => signalbox(args, { cwd: data, env: { SIGNALBOX_URL: url, SIGNALBOX_DATA: data, USER: "ada" } });

beforeAll(async () => {
  const env = environment({ SIGNALBOX_ADMIN_TOKEN: "that-of-the-user's-own-hub", USER: "ada" });
  demo = spawn(process.execPath, [CLI, "demo", "--json"], { env });
  const ending = once(createInterface(demo.stderr), "line");
  ({ url, data } = JSON.parse((await once(createInterface(demo.stdout), "line"))[0]));
  expect((await ending)[0]).toContain("The script has ended");
  owner = new Client({ url });
  agents = await owner.call("agents.list");
}, 300_000);
afterAll(() => void demo?.kill());

describe("signalbox demo", () => {
  it("shows who needs the person first, and who is doing what, in one repository or all", async () => {
    const page = await openPage(url);
    const [attention, online] = [region(page, "Needs attention"), region(page, "Online")];
    await see(attention.getByRole("listitem").first(), `${agentAskedTo("orders table")} needs you`);
    await see(attention, "src/cart.ts will conflict (line 3)");
    await expect.poll(() => attention.getByRole("listitem").count()).toBe(2);
    expect(await online.getByRole("listitem").count()).toBe(8);
    expect(await item(online, "Apply discount codes").innerText()).toMatch(
      /working\s+claude-\w+\s+shop › shop-discounts\s+discounts/,
    );
    await see(item(online, "Charge VAT"), "idle");

    await page.getByLabel("Repository").selectOption("billing");
    await see(attention, "All clear");
    await expect.poll(() => online.getByRole("listitem").count()).toBe(2);
    for (const [view, own] of [
      ["Changes", "src/invoice.ts"],
      ["Claims", "invoice.ts"],
      ["Activity", "src/invoice.ts"],
      ["Messages", "No messages here yet"],
    ]) {
      await visit(page, view);
      await see(page, own);
      await gone(page, /cart\.ts/);
    }
  });

  it("shows what changed, what will conflict and what happened, with commands", async () => {
    const page = await openPage(`${url}/changes`);
    await see(region(page, "Conflicts"), /^git diff --no-index .*src\/cart\.ts/);
    await see(region(page, "discounts").getByRole("row", { name: /src\/cart\.ts/ }), agentAskedTo("discount"));
    await see(region(page, "tax"), /^committed$/);
    const happened = region(page, "What happened");
    await see(happened, `${agentAskedTo("search")} was not allowed to edit src/cart.ts`);
    await see(item(happened, `overwrote uncommitted work of ${agentAskedTo("rounding")}`), /signalbox restore /);
    await see(happened, "restored src/api.ts");
  });

  it("gives the same answers in the terminal", async () => {
    const { stdout } = await cli("status", "--all");
    for (const answer of ["needs you in shop-orders on orders", "src/cart.ts (line 3) will conflict", "waits for t1"])
      expect(stdout).toContain(answer);
  });

  const setups = [
    ["light", DESKTOP],
    ["dark", DESKTOP],
    ["light", PHONE],
    ["dark", PHONE],
  ];
  it.each(setups)(
    "gives no serious axe finding and nothing too wide in any view, %s at %o",
    async (colorScheme, viewport) => {
      const [{ id }] = await owner.call("messages.list");
      const [{ task_id }] = await owner.call("mailman.list");
      const details = [
        `/agents?agent=${agentAskedTo("rounding")}`,
        "/backlog?new=true",
        "/backlog?task=t2",
        `/tasks?task=${task_id}`,
        `/messages?thread=${id}`,
        "/messages?q=totals",
      ];
      const page = await openPage(url, { colorScheme, viewport });
      const check = (what) => checkLooks(page, `${colorScheme}-${viewport.width}${what}`);
      // The whole reference repeats one row, and takes axe longer than all the rest.
      for (const path of [...Object.values({ ...VIEWS, "API reference": "/reference?q=claims" }), ...details]) {
        await page.goto(url + path);
        await page.locator("h1").waitFor();
        await gone(page, /Loading…|Looking…/);
        await check(path);
      }
      await page.keyboard.press("Control+k");
      await check(" palette");
    },
  );

  it("lets the person name an agent, add and assign a task, and find one by its text", async () => {
    const worker = agentAskedTo("refunds");
    const page = await openPage(`${url}/agents?agent=${worker}`);
    await page.getByLabel("Your name for it").fill("Docs <b>");
    await press(page, "Save");
    await visit(page, "Backlog");
    await see(region(page, "Running"), "Render invoices as PDF");
    await see(item(region(page, "Blocked"), "Email each invoice"), "Waits for “Render invoices as PDF”");
    await page.getByRole("link", { name: "New task" }).click();
    await page.getByLabel("What is to be done").fill("Translate the credit note");
    await press(page, "Add");
    await see(region(page, "Ready"), "Translate the credit note");
    await page.keyboard.press("Control+k");
    await page.getByRole("dialog").locator("input").fill("credit note");
    await page.getByRole("option", { name: /Translate the credit note/ }).click();
    await page.getByLabel("For", { exact: true }).selectOption(worker);
    await press(page, "Assign");
    await see(item(page, "Translate the credit note"), "for Docs <b>");
  });

  it("sends to everyone in the repository, as the same person as the terminal", async () => {
    const page = await openPage(`${url}/messages?repository=demo/billing`);
    await page.getByRole("navigation", { name: "Conversations" }).getByText(agentAskedTo("backlog")).waitFor();
    await page.getByRole("textbox").fill("Hold your commits");
    await press(page, "Send");
    await see(page, "to everyone");
    const copies = await owner.call("messages.list", { from: "ada" });
    expect(copies.map(({ to_name }) => to_name).sort()).toEqual(
      [agentAskedTo("backlog"), agentAskedTo("refunds")].sort(),
    );
    expect(copies[0].from_person).toBe(true);
    const { stdout } = await cli("send", "--to", agentAskedTo("backlog"), "Are you real?", "--json");
    expect(JSON.parse(stdout)).toMatchObject({ from_agent: copies[0].from_agent, from_person: true });
    await see(page, "I only follow a script");
  });

  it("leaves nothing behind at Ctrl-C", async () => {
    expect(existsSync(data)).toBe(true);
    demo.kill("SIGINT");
    await once(demo, "exit");
    expect(existsSync(join(data, ".."))).toBe(false);
    await expect
      .poll(() =>
        fetch(url).then(
          () => "up",
          () => "down",
        ),
      )
      .toBe("down");
  });
});
