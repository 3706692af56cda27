import { globSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { addressAmong } from "../../scripts/deploy/wrangler.ts";
import { joinWith } from "../support/closed-hub.ts";
import { ROOT, removeFolder, signalbox, temporaryFolder } from "../support/hub.ts";
import { boot, mockCloudflare, WRANGLER, wrangler } from "../support/mock-cloudflare.ts";

const folder = temporaryFolder();
const bundle = join(folder, "bundle");
beforeAll(() => wrangler("deploy", "--dry-run", "--outdir", bundle));
afterAll(() => removeFolder(folder));

const inviteIn = ({ stdout }) => /sbi_\w+/.exec(stdout)?.[0];

describe("the bundle that wrangler would upload", () => {
  it("fits the free plan's 3 MiB", () => {
    const files = readdirSync(bundle).filter((file) => !/\.(map|md)$/.test(file));
    expect(files.filter((file) => file.endsWith(".wasm"))).toHaveLength(4);
    expect(gzipSync(Buffer.concat(files.map((file) => readFileSync(join(bundle, file))))).length).toBeLessThan(
      3 * 2 ** 20,
    );
  });

  it.each([
    ["no secrets", {}],
    ["empty secrets", { SIGNALBOX_ADMIN_TOKEN: "", SIGNALBOX_SECRET: "" }],
  ])("is closed with %s, also to localhost", async (_, secrets) => {
    const { url, stop } = await boot(bundle, secrets);
    onTestFinished(stop);
    expect(await (await fetch(`${url}/health`)).json()).toMatchObject({ open: false });
    expect(await (await fetch(`${url}/.well-known/jwks.json`)).json()).toEqual({ keys: [] });
    const body = JSON.stringify({ workspace: "local", name: "local" });
    for (const path of ["/api/agents", "/mcp", "/api/fuzzy/match", "/admin/workspaces", "/auth/challenge"]) {
      for (const headers of [{}, { authorization: "Bearer " }, { authorization: "Bearer undefined" }]) {
        expect((await fetch(url + path, { method: "POST", body, headers })).status, path).toBe(401);
      }
    }
    const socket = new WebSocket(`${url.replace("http", "ws")}/ws`);
    const { type } = await new Promise((resolve) => Object.assign(socket, { onopen: resolve, onerror: resolve }));
    expect(type).toBe("error");
  });
});

describe("npm run deploy", () => {
  let account: Awaited<ReturnType<typeof mockCloudflare>>;
  let owner: Awaited<ReturnType<typeof joinWith>>;
  beforeAll(async () => {
    account = await mockCloudflare(bundle, join(folder, "account"));
  });
  afterAll(() => account.stop());

  it("makes the database and the secrets, and prints the address and an invite that works", async () => {
    const first = await account.deploy();
    expect(first.stdout, first.stderr).toContain(`Signalbox is deployed at ${account.url}`);
    expect(Object.keys(account.secrets).sort()).toEqual(["SIGNALBOX_ADMIN_TOKEN", "SIGNALBOX_SECRET"]);
    for (const secret of Object.values(account.secrets)) {
      expect(JSON.stringify([first.stdout, first.stderr, account.calls])).not.toContain(secret);
    }
    expect(globSync(".wrangler/deploy-*", { cwd: ROOT })).toEqual([]);
    owner = await joinWith(account.url, inviteIn(first), "ada");
    await owner.client.call("state.set", { key: "kept", value: "yes", updated_by: "ada" });
    const listed = await signalbox(["workspace", "list", "--json"], { env: account.env });
    expect(JSON.parse(listed.stdout)).toMatchObject([{ name: "main", identities: 1 }]);
  });

  it("changes no secret and loses no data when it runs again", async () => {
    const [{ secrets, databases }, token] = [
      structuredClone({ secrets: account.secrets, databases: account.databases }),
      await owner.token(),
    ];
    const again = await account.deploy();
    expect([again.code, inviteIn(again), account.secrets, account.databases]).toEqual([
      undefined,
      undefined,
      secrets,
      databases,
    ]);
    expect(await owner.newClient({ token }).call("state.get", { key: "kept" })).toMatchObject({ value: "yes" });
  });

  it("stops before it deploys, if it cannot tell which secrets exist", async () => {
    account.failures = { "secret list": "Authentication error [code: 10000]" };
    const { code, stderr } = await account.deploy();
    account.failures = {};
    expect([code, account.calls.at(-1)[0]]).toEqual([1, "secret"]);
    expect(stderr).toMatch(/wrangler login[\s\S]*Authentication error/);
  });

  it("leaves D1 as it is if the upload fails, so that the previous release serves on", async () => {
    const before = account.calls.length;
    account.failures = { deploy: "A request to the Cloudflare API failed." };
    const { code } = await account.deploy();
    account.failures = {};
    expect([code, account.calls.slice(before).filter(([, verb]) => verb === "migrations")]).toEqual([1, []]);
  });

  it("replaces the secrets when asked, and those who have joined go on", async () => {
    const before = account.secrets;
    const { stdout, stderr } = await account.deploy("--new-secret", "--new-admin-token", "--workspace", "second");
    expect(stdout, stderr).toMatch(/signalbox join/);
    for (const name of Object.keys(before)) expect(account.secrets[name]).not.toBe(before[name]);
    expect(await owner.client.call("state.get", { key: "kept" })).toMatchObject({ value: "yes" });
  });

  it("has used only commands and flags that wrangler's source defines", () => {
    const source = readFileSync(WRANGLER, "utf8");
    const definitionOf = (name) => {
      const text = new RegExp(`\\t${name} = [\\s\\S]*?\\n\\t\\}`).exec(source)?.[0] ?? "";
      return text + [...text.matchAll(/\.\.\.(shared\w+Args)/g)].map(([, shared]) => definitionOf(shared)).join();
    };
    const commands = [...source.matchAll(/command: "wrangler ([\w ]+)",\s*definition: (\w+Command)\b/g)];
    expect(account.calls.length).toBeGreaterThan(10);
    for (const args of account.calls) {
      const [, , name] = commands.find(([, words]) => `${args.join(" ")} `.startsWith(`${words} `)) ?? [];
      expect(name, args.join(" ")).toBeDefined();
      for (const flag of args.filter((arg) => arg.startsWith("--"))) {
        expect(definitionOf(name), flag).toMatch(new RegExp(`\\s"?${flag.slice(2)}"?: \\{`));
      }
    }
  });

  it("assumes only what wrangler's source does", () => {
    const source = readFileSync(WRANGLER, "utf8");
    const facts = {
      "secrets outlive a deploy": /keepSecrets: true/,
      "a missing Worker is named so":
        /isWorkerNotFoundError\(e\)\) throw new \S+\(`Worker "\$\{scriptName\}".{0,60} not found/,
      "a deploy is reported": /type: "deploy",[^}]*version_id: result\.versionId,\s*targets: result\.targets/,
      "where the report goes": /variableName: "WRANGLER_OUTPUT_FILE_PATH"/,
      "workers.dev has a scheme": /target\.endsWith\("workers\.dev"\) \? "https:\/\/"/,
      "a custom domain is marked": /result \+= ` \(custom domain\)`/,
      "a database is found by its name":
        /getDatabaseInfoFromIdOrName\S*\(this\.complianceConfig, this\.accountId, this\.binding\.database_name\)/,
    };
    expect(Object.keys(facts).filter((fact) => !facts[fact].test(source))).toEqual([]);
    const workersDev = "https://signalbox.team.workers.dev";
    expect(addressAmong(["example.com/hub/*", workersDev])).toBe(workersDev);
    expect(addressAmong([workersDev, "hub.example.com (custom domain)"])).toBe("https://hub.example.com");
  });
});
