import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Client } from "../../lib/client/index.ts";
import { joinWith, startClosedHub } from "../support/closed-hub.ts";
import { gone, PHONE, press, see, seriousFindings, useBrowser, visit } from "./support/dashboard.ts";

const PASSPHRASE = "correct horse battery";

const openPage = useBrowser();
let hub: Awaited<ReturnType<typeof startClosedHub>>;
beforeAll(async () => {
  hub = await startClosedHub();
});
afterAll(() => hub?.stop());

async function submit(page, button, fields) {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  await press(page, button);
}

const logIn = (page, Workspace, Name, Passphrase = PASSPHRASE) =>
  submit(page, "Log in", { Workspace, Name, Passphrase });

async function issue(page, button, fill = async (_dialog) => {}) {
  const dialog = page.getByRole("dialog");
  await press(page, button);
  await fill(dialog);
  await press(dialog, "Create");
  const secret = await dialog.locator("code").textContent();
  await press(dialog, "Close");
  return secret;
}

describe("a closed hub", () => {
  it("lets a person join by invite and log in again, and the passphrase never leaves the browser", async () => {
    const sent = [];
    function prepare(page) {
      page.on("request", (request) =>
        sent.push(request.url(), request.postData(), ...Object.values(request.headers())),
      );
      page.on("websocket", (socket) => socket.on("framesent", ({ payload }) => sent.push(payload)));
    }
    const page = await openPage(hub.url, { prepare, viewport: PHONE });
    await page.getByRole("link", { name: "Have an invite?" }).click();
    const fields = { Invite: await hub.firstInvite("acme"), Name: "Ada", Passphrase: PASSPHRASE };
    await submit(page, "Join", { ...fields, "Passphrase again": "something else entirely" });
    await see(page, "The two passphrases differ");
    expect(await seriousFindings(page)).toEqual([]);
    await submit(page, "Join", { "Passphrase again": PASSPHRASE });
    await see(page, "All clear");
    await page.reload();
    await see(page, "All clear");
    expect(await page.evaluate(() => JSON.stringify([{ ...localStorage }, { ...sessionStorage }]))).not.toContain(
      PASSPHRASE,
    );

    await press(page, "Log out");
    await logIn(page, "acme", "ada", "not the passphrase");
    await page.getByRole("alert").waitFor();
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
    await logIn(page, "acme", "ada");
    await see(page, "All clear");
    expect(sent.join("\n")).toContain('"proof"');
    expect(sent.join("\n")).not.toMatch(/horse/);
  });

  it("lets an owner invite, change a role, make a token and revoke each", async () => {
    await hub.workspace("mill", "ada", { passphrase: PASSPHRASE });
    const page = await openPage(`${hub.url}/admin`);
    await logIn(page, "mill", "ada");
    const bob = await joinWith(hub.url, await issue(page, "New invite"), "bob");
    await page.getByLabel("Role of bob").selectOption("observer");
    await expect.poll(async () => (await bob.client.call("identities.me")).role).toBe("observer");
    const token = await issue(page, "New token", (dialog) => dialog.getByLabel("What it is for").fill("laptop"));
    const laptop = new Client({ url: hub.url, token });
    expect(await laptop.call("identities.me")).toMatchObject({ name: "ada", role: "member" });
    const invite = await issue(page, "New invite");
    expect(await seriousFindings(page)).toEqual([]);

    for (const what of ["bob", "the token laptop", "this member invite"]) {
      await press(page, `Revoke ${what}`);
      await press(page.getByRole("dialog"), "Revoke");
      await page.getByRole("button", { name: `Revoke ${what}` }).waitFor({ state: "detached" });
    }
    for (const client of [bob.client, laptop])
      await expect(client.call("identities.me")).rejects.toMatchObject({ status: 401 });
    await expect(joinWith(hub.url, invite, "cy")).rejects.toThrow(/invite/i);
  });

  it("lets a member change their passphrase", async () => {
    await hub.workspace("forge", "ada", { passphrase: PASSPHRASE });
    const page = await openPage(`${hub.url}/admin`);
    await logIn(page, "forge", "ada");
    await press(page, "Change passphrase");
    const next = { "New passphrase": "another passphrase", "New passphrase again": "another passphrase" };
    await submit(page, "Change", { "Present passphrase": PASSPHRASE, ...next });
    await see(page, "Your passphrase is changed");
    await logIn(page, "forge", "ada", "another passphrase");
    await see(page, "You are ada");
  });

  it("shows each role only what it may see and do, and a revoked person the login", async () => {
    const owner = await hub.workspace("yard");
    await owner.add("mia", "member", { passphrase: PASSPHRASE });
    const agent = owner.newClient();
    for (const name of ["ada", "bob"]) await agent.call("agents.register", { name, channels: ["general"] });
    await agent.call("messages.send", { to: "bob", content: "Private words" });
    const log = { name: "run.log", text: "All passed" };
    await agent.call("messages.send", { channel: "general", content: "Public words", attachments: [log] });
    await agent.call("claims.acquire", { resources: ["deploy"] });

    const page = await openPage(`${hub.url}/messages`);
    await logIn(page, "yard", "mia");
    await page.getByRole("button", { name: /run\.log/ }).click();
    await see(page, "All passed");
    await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
    await page.keyboard.press("Escape");
    await page.getByRole("textbox").fill("From mia");
    await press(page, "Send");
    await see(page.getByRole("article"), "From mia");
    expect((await agent.call("messages.list"))[0].from_name).toBe("mia");
    await gone(page, "Private words");

    await owner.client.call("identities.set_role", { name: "mia", role: "observer" });
    await page.getByRole("textbox").waitFor({ state: "detached" });
    await visit(page, "Claims");
    await see(page, "deploy");
    expect(await page.getByRole("button", { name: /Break/ }).count()).toBe(0);

    await owner.client.call("identities.revoke", { name: "mia" });
    await see(page, "Your login has ended");
    await gone(page, "deploy");
  });
});
