// Writes test/data/releases/VERSION: a data folder that uses every table, its export, and what a hub answers from
// it. Run it after `npm run build` for each release that changes a table. Never remake a released one.
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { Client, importWorkspace } from "../../lib/client/index.ts";
import { appLogin, logIn } from "../../lib/login/index.ts";
import { MINUTE_MS, SECOND_MS } from "../../schema/time.ts";
import { VERSION } from "../../schema/version.ts";
import { withStoppedClock } from "./clock.ts";
import { firstInvite, joinWith } from "./closed-hub.ts";
import { CLOSED, RELEASES, unusedTables } from "./data-folder.ts";
import { ROOT, removeFolder, temporaryFolder, until } from "./hub.ts";
import { fillWorkspace } from "./sample-workspace.ts";

const PASSPHRASE = "the passphrase of the committed data folder";

const data = temporaryFolder();
const clock = withStoppedClock();
const startTime = Math.floor(Date.now() / SECOND_MS) * SECOND_MS;
/** Late enough for an agent to be stuck, and for traces to move to D1. */
const time = startTime + 11 * MINUTE_MS;

const receiver = createServer().listen(0, "127.0.0.1").unref();
await once(receiver, "listening");
const receiverHost = `127.0.0.1:${receiver.address().port}`;

/** The hub is killed, so that the folder also has what only an open socket leaves. */
async function withHub(at, env, work) {
  const hub = await clock.startAt(at, { data, env });
  const client = new Client({ url: hub.url });
  try {
    return await work(client);
  } finally {
    await hub.kill();
    client.close();
  }
}

async function answered(client, reads) {
  const answers = [];
  for (const read of reads) answers.push({ ...read, answer: await client.call(read.name, read.input) });
  return answers;
}

async function serveOthers(url, owner) {
  await owner.client.call("apps.create", { name: "shop", open: true });
  await owner.client.call("apps.invite", { app: "shop" });
  await appLogin({ url, app: "shop" }).signUp({ name: "customer", passphrase: PASSPHRASE });
  await appLogin({ url, app: "shop" }).logIn({ name: "customer", passphrase: PASSPHRASE });
  await logIn(owner.account, { audience: "billing" });
  const redirect_uris = ["https://client.example/callback"];
  const body = JSON.stringify({ client_name: "Editor", redirect_uris, token_endpoint_auth_method: "none" });
  await fetch(`${url}/oauth/register`, { method: "POST", headers: { "content-type": "application/json" }, body });
}

/** Messages get postings once the sequence has left their block, and a list has had to scan it. */
async function indexMessages(client) {
  await client.call("agents.register", { name: "counter" });
  for (let count = 0; count < 1100; count++) await client.call("state.set", { key: "count", value: `${count}` });
  await client.call("messages.list", { from: "counter" });
}

/** The receiver never answers, so the call is still owed when the hub is killed. */
async function oweWebhookCall(client) {
  await client.call("webhooks.set", { name: "chat", url: `http://${receiverHost}/` });
  await client.call("rules.create", {
    name: "tell",
    when: { key: "done", changed_to: "yes" },
    // biome-ignore lint/suspicious/noThenProperty: it is data, never a function
    then: { webhook: { name: "chat" } },
  });
  await client.call("state.set", { key: "done", value: "yes" });
}

async function makeClosedWorkspace({ url }) {
  const login = { workspace: "acme", name: "owner", passphrase: PASSPHRASE };
  const owner = await joinWith(url, await firstInvite(url, login.workspace), login.name, login);
  await owner.add("member");
  await importWorkspace(owner.client, [readFileSync(join(ROOT, "test/data/agent-comm-export.json"))]);
  const { token } = await owner.client.call("tokens.create", { name: "ci" });
  const invite = await owner.invite("observer");
  await serveOthers(url, owner);
  const agent = owner.newClient();
  await indexMessages(agent);
  await oweWebhookCall(agent);
  await agent.call("tasks.take", {});
  const reads = ["identities.list", "invites.list", "tokens.list", "messages.list", "apps.list"].map((name) => ({
    name,
    input: {},
  }));
  return { login, token, invite, reads: await answered(owner.client, reads) };
}

const reads = await withHub(startTime, {}, (client) =>
  fillWorkspace((name, input) => new Client(client).call(name, input)),
);
const closed = await withHub(time, { ...CLOSED, SIGNALBOX_WEBHOOK_HOSTS: receiverHost }, makeClosedWorkspace);
const open = await withHub(time, {}, async (client) => {
  const exported = async () => (await client.fetch("/api/export")).text();
  await client.call("agents.heartbeat", { as: "tester" });
  await until(async () => JSON.parse(await exported()).traces.length > 0);
  await client.connect();
  await client.call("mailman.subscribe", { topics: ["task.result"] });
  return { reads: await answered(client, reads), text: await exported() };
});
clock.remove();

const unused = await unusedTables([data]);
if (unused.length > 0) throw new Error(`No row is in ${unused.join(", ")}. Add some in sample-workspace.ts.`);

const release = join(RELEASES, VERSION);
removeFolder(release);
mkdirSync(release, { recursive: true });
cpSync(data, join(release, "data"), { recursive: true, filter: (path) => !/hub\.lock$|-(shm|wal)$/.test(path) });
writeFileSync(join(release, "export.json"), open.text);
writeFileSync(join(release, "answers.json"), `${JSON.stringify({ time, reads: open.reads, closed }, null, 2)}\n`);
removeFolder(data);
console.log(`Wrote ${release}`);
