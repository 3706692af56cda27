// A stand-in for wrangler and the account behind it. What it "deploys" is the real bundle, on workerd.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { devNull } from "node:os";
import { join, resolve } from "node:path";
import { json } from "node:stream/consumers";
import { promisify } from "node:util";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { unstable_getMiniflareWorkerOptions } from "wrangler";
import { environment, freePort, ROOT } from "./hub.ts";

export const WRANGLER = join(ROOT, "node_modules/wrangler/wrangler-dist/cli.js");

/** The real one, for commands that need no account. */
export const wrangler = (...args) => promisify(execFile)(process.execPath, [WRANGLER, ...args], { cwd: ROOT });

/** Runs a bundle with the bindings of wrangler.toml, and with no variables but `secrets`. */
export async function boot(bundle, secrets, options = {}) {
  const { modulesRules, ...worker } = unstable_getMiniflareWorkerOptions(join(ROOT, "wrangler.toml"), undefined, {
    // Naming a file keeps .dev.vars out, which no deploy uploads.
    envFiles: [devNull],
  }).workerOptions;
  const types = { ".wasm": "CompiledWasm", ".sql": "Text" };
  const extras = readdirSync(bundle).flatMap((file) => {
    const type = types[/\.\w+$/.exec(file)?.[0]];
    return type ? { type, path: join(bundle, file) } : [];
  });
  const modules = [{ type: "ESModule", path: join(bundle, "index.js") }, ...extras];
  const hub = {
    ...worker,
    name: "signalbox",
    modulesRoot: bundle,
    modules,
    bindings: { ...worker.bindings, ...secrets },
  };
  const runtime = new Miniflare(
    convertV4MiniflareOptions({ host: "127.0.0.1", cf: false, ...options, workers: [hub] }),
  );
  return { url: (await runtime.ready).origin, stop: () => runtime.dispose() };
}

const RELAY = `
const call = { args: process.argv.slice(2), report: process.env.WRANGLER_OUTPUT_FILE_PATH };
fetch(process.env.MOCK_ACCOUNT, { method: "POST", body: JSON.stringify(call) }).then(async (response) => {
  const { out = "", error } = await response.json();
  console.log(out);
  if (error) console.error(error);
  process.exitCode = error ? 1 : 0;
});`;

export async function mockCloudflare(bundle, folder) {
  const port = await freePort();
  const state = join(folder, "state");
  let hub: Awaited<ReturnType<typeof boot>> | undefined;
  const account = {
    url: `http://127.0.0.1:${port}`,
    calls: [],
    databases: [],
    /** Undefined until the Worker exists. */
    secrets: undefined,
    /** Errors to answer with, by command. */
    failures: {},
  };
  let isMigrated = false;
  const commands = {
    "d1 list": () => ({ out: JSON.stringify(account.databases, null, 2) }),
    "d1 create": ({ args }) => void account.databases.push({ name: args[2], uuid: crypto.randomUUID() }),
    async "d1 migrations"({ args }) {
      // wrangler takes seconds to start, and later runs would find nothing to apply.
      if (isMigrated) return;
      isMigrated = true;
      await wrangler(...args.map((arg) => (arg === "--remote" ? "--local" : arg)), "--persist-to", state);
    },
    "secret list": () =>
      account.secrets
        ? { out: JSON.stringify(Object.keys(account.secrets).map((name) => ({ name, type: "secret_text" }))) }
        : { error: 'Worker "signalbox" not found.' },
    async deploy({ args: [, , given], report }) {
      const file = given && resolve(ROOT, given);
      if (file && (statSync(file).mode & 0o077) !== 0) return { error: "Others can read the secrets." };
      account.secrets = { ...account.secrets, ...(file && JSON.parse(readFileSync(file, "utf8"))) };
      await hub?.stop();
      hub = await boot(bundle, account.secrets, { port, resourcePersistencePath: join(state, "v3") });
      appendFileSync(resolve(ROOT, report), `${JSON.stringify({ type: "deploy", version_id: "1", targets: [] })}\n`);
    },
  };
  const server = createServer(async (request, response) => {
    const call = await json(request);
    const name = Object.keys(commands).find((each) => call.args.join(" ").startsWith(each));
    account.calls.push(call.args);
    const run = async () => (account.failures[name] ? { error: account.failures[name] } : commands[name](call));
    response.end(JSON.stringify((await run().catch((error) => ({ error: error.message }))) ?? {}));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  const bin = join(folder, "bin");
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, "wrangler"), `#!${process.execPath}${RELAY}`, { mode: 0o755 });
  // The PATH holds nothing else, so the script cannot reach the real wrangler.
  const env = {
    PATH: bin,
    MOCK_ACCOUNT: `http://127.0.0.1:${server.address().port}`,
    SIGNALBOX_CONFIG: join(folder, "config"),
  };
  return Object.assign(account, {
    env,
    deploy: (...flags) =>
      promisify(execFile)(process.execPath, [join(ROOT, "scripts/deploy.ts"), "--url", account.url, ...flags], {
        env: environment(env),
      }).catch((failure) => failure),
    async stop() {
      server.close();
      await hub?.stop();
    },
  });
}
