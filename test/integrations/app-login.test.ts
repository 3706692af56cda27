// examples/app-login in Chromium, as its README runs it.
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { appLogin } from "../../lib/login/index.ts";
import { launchChromium } from "../browser/support/chromium.ts";
import { see } from "../browser/support/dashboard.ts";
import { environment, freePort, ROOT, startHub, until } from "../support/hub.ts";
import { blocksOf, start } from "./support/programs.ts";
import { PYTHON } from "./support/python.ts";

const [create, express, fastApi] = blocksOf("examples/app-login/README.md", "sh");
const [FIRST, SECOND, THIRD] = ["correct horse battery", "a second passphrase", "and now a third one"];

const [hub, browser, port] = await Promise.all([startHub(), launchChromium(), freePort()]);
const site = `http://localhost:${port}`;
beforeAll(async () => {
  expect((await hub.cli(create.replace("8080", port).split(" ").slice(1))).stdout).toContain("Made the app notes");
  await hub.cli(["app", "create", "other", "--open"]);
});
afterAll(() => Promise.all([hub.stop(), browser.close()]));

async function submit(page, name, fields = {}) {
  const form = page.getByRole("form", { name });
  for (const [label, value] of Object.entries(fields)) await form.getByLabel(label, { exact: true }).fill(value);
  await form.getByRole("button").click();
}

it.each([
  ["Express", express.replace("node", process.execPath)],
  ["FastAPI", fastApi.split("\n").at(-1).replace("python", PYTHON)],
])("signs up, guards a page, changes a passphrase and recovers, with %s", async (name, command) => {
  const env = environment({ SIGNALBOX_URL: hub.url, PORT: String(port) });
  const server = start(command.split(" "), { cwd: join(ROOT, "examples/app-login"), env });
  onTestFinished(server.stop);
  await until(() => fetch(site).catch(() => {}));
  const page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  const sent = [];
  page.on("request", (request) => sent.push(request.url(), request.postData()));
  const Email = `${name.toLowerCase()}@example.com`;

  await page.goto(`${site}/account`);
  expect(page.url()).toBe(`${site}/`);
  await submit(page, "Sign up", { Email, Passphrase: FIRST });
  await see(page, "Keep this recovery code");
  const code = await page.locator("#code").textContent();
  await page.getByRole("link", { name: "Go on" }).click();
  await see(page, `Hello, ${Email}`);
  await submit(page, "Change passphrase", { "Old passphrase": FIRST, "New passphrase": SECOND });
  await see(page, "Your passphrase is changed");
  await submit(page, "Log out");

  await submit(page, "Log in", { Email, Passphrase: FIRST });
  await see(page, "The name or the passphrase is wrong");
  await submit(page, "Recover", { Email, "Recovery code": code, "New passphrase": THIRD });
  await see(page, "Keep this recovery code");
  await page.context().clearCookies();
  await page.goto(`${site}/account`);
  await submit(page, "Log in", { Email, Passphrase: THIRD });
  await see(page, `Hello, ${Email}`);
  expect(sent.join("\n")).toContain('"device"');
  expect(sent.join("\n")).not.toMatch(new RegExp(`horse|second|third|${code}`));

  // The app's own origin can do nothing else on the hub, and another origin cannot use the app.
  const tryFromPage = (url) =>
    fetch(`${url}/api/agents`, { method: "POST", body: '{"name":"intruder"}' }).catch(() => {});
  await page.evaluate(tryFromPage, hub.url);
  expect(await (await fetch(`${hub.url}/api/agents`)).json()).toEqual([]);
  await page.goto(`http://127.0.0.1:${port}`);
  await submit(page, "Log in", { Email, Passphrase: THIRD });
  await see(page, "with this page's origin");

  const { token } = await appLogin({ url: hub.url, app: "other" }).signUp({ name: Email, passphrase: FIRST });
  for (const wrong of [token, "junk"])
    expect((await fetch(`${site}/me`, { headers: { cookie: `token=${wrong}` } })).status).toBe(401);
});
