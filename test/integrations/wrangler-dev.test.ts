import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { get } from "node:http";
import { delimiter, dirname, join } from "node:path";
import { decodeJwt } from "jose";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { appLogin } from "../../lib/login/index.ts";
import { see, useBrowser } from "../browser/support/dashboard.ts";
import { environment, freePort, ROOT, removeFolder, signalbox, temporaryFolder } from "../support/hub.ts";
import { boot } from "../support/mock-cloudflare.ts";
import { run, start } from "./support/programs.ts";

const openPage = useBrowser();

// A clone after `npm install`, without the developer's own .dev.vars and data.
const clone = temporaryFolder();
beforeAll(() => {
  for (const file of ["package.json", "wrangler.toml"]) copyFileSync(join(ROOT, file), join(clone, file));
  for (const part of ["node_modules", "functions", "migrations", "dist"])
    symlinkSync(join(ROOT, part), join(clone, part));
  const write = `import { writeDevVars } from "${ROOT}scripts/build/dev-vars.ts"; writeDevVars();`;
  execFileSync(process.execPath, ["--input-type=module", "--eval", write], { cwd: clone });
});
afterAll(() => removeFolder(clone));

/** As typed in a terminal, whose Node is the machine's own, or in CI the oldest that we support. */
const outsideNpm = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
const PATH = [...(process.env.OLDEST_NODE ? [dirname(process.env.OLDEST_NODE)] : []), ...outsideNpm].join(delimiter);
const plain = Object.entries(environment({ PATH })).filter(([name]) => !/^npm_/.test(name));
const typed = { cwd: clone, env: Object.fromEntries(plain) };

const statusAs = (url, host) =>
  new Promise((resolve) =>
    get(`${url}/api/agents`, { headers: { host } }, (answer) => resolve(answer.resume().statusCode)),
  );

it("`npx wrangler dev` gives an open hub with its dashboard and apps, for this machine alone", async () => {
  const port = await freePort();
  const dev = start(["npx", "wrangler", "dev", "--port", String(port), "--inspector-port", "0"], typed);
  onTestFinished(dev.stop);
  await dev.prints(/Ready on/);
  const url = `http://localhost:${port}`;
  const page = await openPage(`${url}/agents`);
  await page.getByRole("heading", { name: "Agents", level: 1 }).waitFor();
  const cli = (...args) => signalbox(args, { env: { SIGNALBOX_URL: url } });
  await cli("inbox", "--as", "newcomer");
  await see(page, "newcomer");

  await cli("app", "create", "shop", "--open");
  const { token } = await appLogin({ url, app: "shop" }).signUp({ name: "ada", passphrase: "correct horse battery" });
  expect(decodeJwt(token)).toMatchObject({ iss: url, aud: "shop" });
  expect((await fetch(`${url}/login.js`)).headers.get("access-control-allow-origin")).toBe("*");
  expect((await fetch(`${url}/api/agents`, { headers: { origin: "https://site.example" } })).status).toBe(403);
  expect(await statusAs(url, "rebound.example")).toBe(403);
});

it("a deploy from that clone uploads nothing that opens the hub, and would not be opened by it", async () => {
  const [bundle, upload] = [join(clone, "bundle"), join(clone, "upload")];
  const env = { ...typed.env, NODE_ENV: "development", SIGNALBOX_LOCAL: "true" };
  await run(["npx", "wrangler", "deploy", "--dry-run", "--outdir", bundle, "--outfile", upload], { ...typed, env });
  const form = readFileSync(upload, "utf8");
  const { bindings } = JSON.parse(/name="metadata"\s+(.*)/.exec(form)[1]);
  expect(bindings.map(({ name }) => name).sort()).toEqual(["ASSETS", "DIRECTORY", "PATH_INDEXES", "WORKSPACES"]);
  expect(form).not.toContain(/SIGNALBOX_SECRET=(\w+)/.exec(readFileSync(join(clone, ".dev.vars"), "utf8"))[1]);

  const asDeployed = await boot(bundle, {});
  onTestFinished(asDeployed.stop);
  expect(await statusAs(asDeployed.url, "localhost")).toBe(401);
  const mistaken = await boot(bundle, { SIGNALBOX_LOCAL: "true" });
  onTestFinished(mistaken.stop);
  expect(await statusAs(mistaken.url, "signalbox.team.workers.dev")).toBe(403);
});
