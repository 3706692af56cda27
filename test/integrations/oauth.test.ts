// The official SDK's OAuth client, and a person in Chromium.
import { once } from "node:events";
import { createServer } from "node:http";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { launchChromium } from "../browser/support/chromium.ts";
import { press, see, seriousFindings } from "../browser/support/dashboard.ts";
import { startClosedHub } from "../support/closed-hub.ts";

const PASSPHRASE = "correct horse battery";

const callbacks = createServer((_, response) => response.end("Back at the client")).listen(0, "127.0.0.1");
const [hub, browser] = await Promise.all([startClosedHub(), launchChromium(), once(callbacks, "listening")]);
const redirectUrl = `http://127.0.0.1:${callbacks.address().port}/callback`;
afterAll(() => Promise.all([hub.stop(), browser.close(), callbacks.close()]));

function hostedClient() {
  const saved = {};
  const saving = (name) => (value) => {
    saved[name] = value;
  };
  const authProvider = {
    redirectUrl,
    clientMetadata: {
      client_name: "Chat <b>bot</b>",
      redirect_uris: [redirectUrl],
      token_endpoint_auth_method: "none",
    },
    state: () => "the-state",
    clientInformation: () => saved.client,
    saveClientInformation: saving("client"),
    tokens: () => saved.tokens,
    saveTokens: saving("tokens"),
    codeVerifier: () => saved.verifier,
    saveCodeVerifier: saving("verifier"),
    discoveryState: () => saved.discovery,
    saveDiscoveryState: saving("discovery"),
    invalidateCredentials: () => delete saved.tokens,
    redirectToAuthorization: (url) => saving("page")(url.href),
  };
  const transport = () => new StreamableHTTPClientTransport(new URL("/mcp", hub.url), { authProvider });
  async function connect() {
    const client = new Client({ name: "hosted", version: "1.0.0" });
    onTestFinished(() => client.close());
    await client.connect(transport());
    return async (name, args) => (await client.callTool({ name, arguments: args })).content[0].text;
  }
  return { saved, connect, finish: (url) => transport().finishAuth(new URL(url).searchParams) };
}

it("lets a person approve a client for a role up to their own, and revoke it on the dashboard", async () => {
  await (await hub.workspace("acme")).add("mia", "member", { passphrase: PASSPHRASE });
  const { saved, connect, finish } = hostedClient();
  await expect(connect()).rejects.toThrow(UnauthorizedError);

  const page = await (await browser.newContext()).newPage();
  page.setDefaultTimeout(60_000);
  await page.goto(saved.page);
  for (const [label, value] of Object.entries({ Workspace: "acme", Name: "mia", Passphrase: PASSPHRASE }))
    await page.getByLabel(label, { exact: true }).fill(value);
  await press(page, "Log in");
  await see(page, "Chat <b>bot</b>");
  expect(await page.getByRole("option").allTextContents()).toEqual(["observer", "member"]);
  expect(await seriousFindings(page)).toEqual([]);
  await press(page, "Decline");
  await page.waitForURL(/error=access_denied.*state=the-state/);

  await page.goto(saved.page.replace("callback", "elsewhere"));
  await see(page, "Invalid redirect URI");
  await page.goto(saved.page);
  await press(page, "Approve");
  await see(page, "Back at the client");
  await finish(page.url());
  const tool = await connect();
  await tool("comm_register", { name: "chat" });
  const whoami = async () => JSON.parse(await tool("comm_hub", { operation: "identities.me", input: {}, as: "chat" }));
  expect(await whoami()).toMatchObject({ name: "mia", role: "member" });

  const { refresh_token } = saved.tokens;
  saved.tokens.access_token = "a:b:expired";
  expect([(await whoami()).name, saved.tokens.refresh_token === refresh_token]).toEqual(["mia", false]);

  await page.goto(`${hub.url}/admin`);
  await page.getByRole("button", { name: /Revoke the token Chat <b>bot/ }).click();
  await press(page.getByRole("dialog"), "Revoke");
  await see(page, "No token");
  await expect(whoami()).rejects.toThrow(UnauthorizedError);
});
