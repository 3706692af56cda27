// The switch that narrows the page to one repository. The demo's test covers what only hooks produce.
import { beforeEach, describe, expect, it } from "vitest";
import { gone, see, useDashboard, visit } from "./support/dashboard.ts";

const site = useDashboard();

/** The ids of the tasks' packets. A task's number is never used twice, so they differ from test to test. */
const packetOf = {};

async function addTask(client, name) {
  const { id } = await client.call("tasks.add", { text: `Paint the ${name}` });
  packetOf[name] = (await client.call("tasks.get", { id })).packet_id;
}

/** Each repository has an agent, a message, a task and an index. The folder of `acme/shop` has another name. */
async function twoRepositories() {
  for (const [name, folder] of Object.entries({ shop: "storefront", blog: "blog" })) {
    const agent = await site.agent(`${name}-agent`, { channels: ["general"] });
    await agent.call("work.set", { repository: `acme/${name}`, folder: `/${folder}`, client: "claude", state: "idle" });
    await agent.call("messages.send", { channel: "general", content: `Release the ${name}` });
    await addTask(agent, name);
    await agent.call("indexes.replace", { name: folder, candidates: [`src/${name}-layout.ts`] });
  }
  await addTask(site.owner, "fence");
  await site.owner.call("indexes.replace", { name: "notes", candidates: ["any-layout.md"] });
}

const choose = (page, name) => page.getByLabel("Repository").selectOption({ label: name });

/** What Ctrl-K offers, without the last line, which searches the messages. */
async function found(page, letters) {
  await page.keyboard.press("Control+k");
  await page.getByRole("combobox", { name: "Find an agent" }).fill(letters);
  await see(page, "search the messages");
  const places = await page.getByRole("listbox").getByRole("option").allInnerTexts();
  await page.keyboard.press("Escape");
  return places
    .slice(0, -1)
    .map((text) => text.split("\n")[0])
    .sort();
}

describe("the repository switch", () => {
  beforeEach(twoRepositories);

  it("narrows the backlog and its packets, and keeps a task that is for any repository", async () => {
    const page = await site.open("/backlog");
    await see(page, "Paint the shop");
    await choose(page, "blog");
    await see(page, "Paint the blog");
    await see(page, "Paint the fence");
    await gone(page, "Paint the shop");
    await visit(page, "Tasks");
    const packets = page.getByRole("table", { name: "Packets" }).getByRole("link");
    await expect.poll(() => packets.allInnerTexts()).toEqual([packetOf.fence, packetOf.blog]);
    await choose(page, "All repositories");
    await see(page, packetOf.shop);
  });

  it("narrows the search of messages", async () => {
    const page = await site.open("/messages?q=release");
    await see(page, "Release the shop");
    await choose(page, "blog");
    await see(page, "Release the blog");
    await gone(page, "Release the shop");
  });

  it("narrows Ctrl-K", async () => {
    const page = await site.open("/");
    await see(page, "blog-agent");
    expect(await found(page, "layout")).toEqual(["any-layout.md", "src/blog-layout.ts", "src/shop-layout.ts"]);
    await choose(page, "blog");
    expect(await found(page, "layout")).toEqual(["any-layout.md", "src/blog-layout.ts"]);
    expect(await found(page, "Paint")).toEqual(["Paint the blog", "Paint the fence"]);
    expect(await found(page, "backlog-")).toEqual([packetOf.blog, packetOf.fence].sort());
    expect(await found(page, packetOf.shop)).toEqual([]);
    expect(await found(page, "-agent")).toEqual(["blog-agent"]);
    await choose(page, "shop");
    expect(await found(page, "layout")).toEqual(["any-layout.md", "src/shop-layout.ts"]);
  });

  it("calls a repository that has no origin by its folder, and not by its root commit", async () => {
    const [repository, agent] = ["f69499b604200825", await site.agent("ada")];
    await agent.call("work.set", { repository, folder: "/src/garden", client: "claude", state: "idle" });
    await agent.call("tasks.add", { text: "Water the roses" });
    const page = await site.open("/");
    for (const view of ["Overview", "Agents", "Backlog"]) {
      await visit(page, view);
      await see(page.getByRole("main"), "garden");
      await gone(page, repository);
    }
    await choose(page, "garden");
    await gone(page, "Paint the shop");
    await see(page, "Water the roses");
  });

  it("keeps the overview's chart, and says that it counts all repositories", async () => {
    const page = await site.open("/?repository=acme/blog");
    await page.getByRole("region", { name: "Activity in all repositories" }).waitFor();
  });

  it.each(["/tasks", "/state", "/rules", "/admin"])("says at %s what it cannot narrow", async (path) => {
    const page = await site.open(`${path}?repository=acme/blog`);
    await see(page, /shared by all repositories/i);
    await choose(page, "All repositories");
    await gone(page, /shared by all repositories/i);
  });
});
