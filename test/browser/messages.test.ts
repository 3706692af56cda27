import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { describe, expect, it, onTestFinished } from "vitest";
import { ATTACHMENT_LIMITS } from "../../schema/attachment-limits.ts";
import { removeFolder, temporaryFolder } from "../support/hub.ts";
import { gone, press, see, useDashboard } from "./support/dashboard.ts";

const site = useDashboard();

const timeline = (page) => page.getByRole("region", { name: "Timeline" });
const inGeneral = (name) => site.agent(name, { channels: ["general"] });
const post = (agent, content, more = {}) => agent.call("messages.send", { channel: "general", content, ...more });
const redImage = () =>
  sharp({ create: { width: 900, height: 300, channels: 3, background: "#d02020" } })
    .png()
    .toBuffer();

async function write(scope, text) {
  await scope.getByRole("textbox").fill(text);
  await scope.getByRole("textbox").press("Enter");
}

describe("reading", () => {
  it("opens on the newest of all messages, and narrows to a channel or an agent", async () => {
    const [ada, bob] = [await inGeneral("ada"), await inGeneral("bob")];
    await post(ada, "For everyone");
    await ada.call("messages.send", { to: "bob", content: "For bob alone" });
    const page = await site.open("/messages");
    for (const text of ["For everyone", "For bob alone", "unread for"]) await see(timeline(page), text);
    await bob.inbox();
    await see(timeline(page), /^\s*read$/);
    const places = page.getByRole("navigation", { name: "Conversations" });
    await places.getByRole("link", { name: "general" }).click();
    await gone(page, "For bob alone");
    await see(page, "For everyone");
    await places.getByRole("link", { name: "bob" }).click();
    await post(bob, "Public again");
    await bob.call("messages.send", { to: "ada", content: "An answer" });
    await see(page, "An answer");
    expect(await page.getByRole("article").count()).toBe(2);
  });

  it("follows edits, reactions and deletions", async () => {
    const ada = await inGeneral("ada");
    const { id } = await post(ada, "First draft");
    const page = await site.open("/messages");
    await see(page, "First draft");
    await ada.call("messages.edit", { id, content: "Second draft" });
    await ada.call("messages.react", { id, reaction: "done" });
    await see(page.getByRole("article").filter({ hasText: "Second draft" }), "done 1");
    await ada.call("messages.delete", { id });
    await gone(page, "Second draft");
  });

  it("finds messages by their words, and opens a hit's thread", async () => {
    const ada = await inGeneral("ada");
    await post(ada, "The <b>parser</b> & lexer");
    await post(ada, "Something else");
    const page = await site.open("/messages");
    await page.getByRole("searchbox").fill("parser");
    const hit = page.getByRole("link", { name: /The <b> ?parser ?<\/b> & lexer/ });
    expect(await hit.locator("mark").textContent()).toBe("parser");
    await hit.click();
    await see(page.getByRole("region", { name: "Thread" }), "lexer");
  });

  it("holds few rows however many there are, and scrolls back and on without a gap or a jump", async () => {
    const ada = await inGeneral("ada");
    await ada.connect({ events: "none" });
    const postMany = (from, count) => Promise.all(Array.from({ length: count }, (_, at) => post(ada, `n${from + at}`)));
    await postMany(0, 300);
    const page = await site.open("/messages");
    const numbers = () =>
      page.locator("article p").evaluateAll((all) => all.map((p) => Number(p.textContent.slice(1))));
    async function scrollUntil(top, isThere) {
      await expect
        .poll(async () => {
          await timeline(page).evaluate((view, to) => view.scrollTo(0, to), top);
          const shown = await numbers();
          expect(shown).toEqual(shown.map((_, at) => shown[0] + at));
          return shown.length <= 120 && isThere(shown);
        })
        .toBe(true);
    }
    await see(page, "n299");
    await scrollUntil(0, (shown) => shown[0] === 0);
    const first = page.getByText("n1", { exact: true });
    const before = await first.boundingBox();
    await postMany(300, 200);
    await see(page, "200 new messages");
    expect(await first.boundingBox()).toEqual(before);
    await site.hub.kill();
    await see(page, "Connection lost");
    await site.hub.start();
    await gone(page, "Connection lost");
    await post(ada, "n500");
    await see(page, "201 new messages");
    expect(await first.boundingBox()).toEqual(before);
    await scrollUntil(1e6, (shown) => shown.at(-1) === 500);
    await scrollUntil(1e6, () => true);
    await postMany(501, 199);
    await see(page, "n699");
    expect((await numbers()).length).toBeLessThanOrEqual(120);
  });
});

describe("an agent's text", () => {
  it("is shown as Markdown, with code", async () => {
    await post(
      await inGeneral("ada"),
      "**Bold** `a<b`\n\n- [x] one\n\n```diff\n-old\n+new\n```\n\n| A |\n|---|\n| 1 |\n\n[docs](https://example.com/a)",
    );
    const row = (await site.open("/messages")).getByRole("article");
    expect(await row.locator("strong, code, li, pre [data-tone=good], td").first().textContent()).toBe("Bold");
    expect(await row.locator("code, li, pre [data-tone=good], td").allTextContents()).toEqual([
      "a<b",
      "☑ one",
      "+new\n",
      "1",
    ]);
    expect(await row.getByRole("link", { name: "docs" }).getAttribute("rel")).toContain("noreferrer");
  });

  it("never becomes markup, a script or a request", async () => {
    const markup = '<img src=x onerror="document.title=1">';
    const ada = await inGeneral("ada");
    await post(
      ada,
      `${markup}\n\n<script>document.title=1</script>\n\n[run](javascript:void(0)) ![pixel](${site.hub.url}/pixel.png)`,
    );
    await ada.call("agents.status", { status_text: markup });
    await ada.call("state.set", { key: markup, value: markup });
    await ada.call("claims.acquire", { resources: ["deploy"], reason: markup });
    const page = await site.open("/messages");
    await see(page, "[run](javascript:void(0))");
    for (const path of ["/messages", "/", "/agents", "/claims", "/state", "/activity"]) {
      await page.goto(site.hub.url + path);
      await see(page.getByRole("main"), markup);
      expect(await page.locator("main :is(img, script, [onerror], a[href^=javascript])").count()).toBe(0);
    }
  });

  it("is shown whole even when it is as long and as deeply nested as a message can be", async () => {
    const ada = await inGeneral("ada");
    for (const unit of ["> ", "*a _", "[", "- "]) await post(ada, `${unit.repeat(49_000 / unit.length)} last-word`);
    const page = await site.open("/messages");
    for (let opened = 0; opened < 4; opened++)
      await page
        .getByRole("button", { name: /Show all/ })
        .first()
        .click();
    await expect.poll(() => page.getByRole("article").filter({ hasText: "last-word" }).count()).toBe(4);
  });
});

describe("writing", () => {
  it("sends, replies and reacts as the person's own agent, and still sees others' mail", async () => {
    const [ada] = [await inGeneral("ada"), await site.agent("bob")];
    const page = await site.open("/messages");
    await page.getByLabel("Recipient").selectOption("#general");
    await write(page, "Please hold the deploy");
    const [sent] = await ada.inbox({ wait_ms: 30_000 });
    expect(sent).toMatchObject({ from_name: "human", channel_name: "general", content: "Please hold the deploy" });
    await expect.poll(() => page.getByRole("textbox").inputValue()).toBe("");

    await ada.call("messages.reply", { id: sent.id, content: "Holding it" });
    await press(page, "in a thread");
    const thread = page.getByRole("region", { name: "Thread" });
    await see(thread, "Read by ada");
    await write(thread, "Thank you");
    await see(thread.getByRole("article"), "Thank you");
    const reply = thread.getByRole("article").filter({ hasText: "Holding it" });
    await press(reply, "React");
    await press(reply, "👍");
    await see(reply, "👍 1");

    await ada.call("messages.send", { to: "bob", content: "Between us two" });
    await see(timeline(page), "Between us two");
    expect(await site.owner.call("agents.get", { agent: "human" })).toMatchObject({ connected: false });
  });

  it("marks only the person's mail as read, and never takes a working agent's name", async () => {
    const [ada] = [await site.agent("ada"), await site.agent("human")];
    const page = await site.open("/messages?with=ada");
    await write(page, "Hello");
    const [{ from_name }] = await ada.inbox({ wait_ms: 30_000 });
    expect(from_name).toBe("human-2");
    for (const to of ["human", "human-2"]) await ada.call("messages.send", { to, content: "Hello back" });
    await expect
      .poll(async () => (await site.owner.call("messages.undelivered")).map(({ name }) => name))
      .toEqual(["human"]);
  });

  it("keeps the text and says why when the hub refuses it", async () => {
    await site.agent("ada");
    const page = await site.open("/messages?with=ada");
    await write(page, "x".repeat(50_001));
    await see(page.getByRole("alert"), /50,?000/);
    expect(await page.getByRole("textbox").inputValue()).toHaveLength(50_001);
  });
});

describe("attachments", () => {
  it("shows an image's BlurHash until it has loaded, and nothing moves then", async () => {
    const ada = await inGeneral("ada");
    await post(ada, "A picture", { attachments: [(await ada.upload("shot.png", await redImage())).id] });
    const arrival = Promise.withResolvers();
    const prepare = (page) =>
      page.route("**/api/attachments/*", (route) => arrival.promise.then(() => route.continue()));
    const page = await site.open("/messages", { prepare });
    const picture = page.getByRole("button", { name: "shot.png" });
    const middle = () =>
      picture.locator("canvas").evaluate((canvas) => [...canvas.getContext("2d").getImageData(16, 16, 1, 1).data]);
    await expect.poll(middle).toSatisfy(([red, green, , alpha]) => red > 180 && green < 70 && alpha === 255);
    const boxes = () => Promise.all([picture.boundingBox(), page.getByText("A picture").boundingBox()]);
    const before = await boxes();
    expect(before[0].width / before[0].height).toBeCloseTo(3, 1);
    arrival.resolve();
    await expect.poll(() => picture.locator("img").evaluate((image) => image.naturalWidth)).toBe(900);
    expect(await boxes()).toEqual(before);
  });

  it("uploads files up to the limit, refuses a larger one at once, and shows a page's source as text", async () => {
    await site.agent("ada");
    const page = await site.open("/messages");
    const folder = temporaryFolder();
    onTestFinished(() => removeFolder(folder));
    function file(name, content) {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    }
    const html = "<h1>Report</h1><script>document.title=1</script>";
    await page
      .locator("input[type=file]")
      .setInputFiles([
        file("full.bin", Buffer.alloc(ATTACHMENT_LIMITS.bytes, 0xff)),
        file("over.bin", Buffer.alloc(ATTACHMENT_LIMITS.bytes + 1)),
        file("report.html", Buffer.from(html)),
      ]);
    await see(page, "over.bin is over the limit of 16 MB");
    await press(page, "Send");
    await timeline(page)
      .getByRole("button", { name: /report\.html/ })
      .click();
    await see(page.getByRole("dialog"), html);
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
    expect(readFileSync(await download.path(), "utf8")).toBe(html);
    const [{ attachments }] = await site.owner.call("messages.list");
    expect(attachments.map(({ size }) => size)).toEqual([ATTACHMENT_LIMITS.bytes, html.length]);
  });
});
