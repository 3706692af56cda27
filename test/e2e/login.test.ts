import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, globSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { hubAddress } from "../../cli/login/address.ts";
import { logIn, prove } from "../../lib/login/index.ts";
import { ADMIN_TOKEN, startClosedHub } from "../support/closed-hub.ts";
import { freePort, ROOT, signalbox, until } from "../support/hub.ts";
import { mcpOverHttp, mcpOverStdio } from "../support/mcp.ts";

let hub: Awaited<ReturnType<typeof startClosedHub>>;
beforeAll(async () => {
  hub = await startClosedHub();
});
afterAll(() => hub.stop());

/** Someone with a machine of their own, on which no hub runs. */
async function newUser() {
  const env = { ...hub.newUser(), SIGNALBOX_PORT: String(await freePort()), SIGNALBOX_DATA: join(hub.data, "unused") };
  const run = (args, options = {}) => signalbox(args, { ...options, env: { ...env, ...options.env } });
  async function json(args, options?) {
    const { code, stdout, stderr } = await run([...args, "--json"], options);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  return { env, run, json };
}

async function closing(opening) {
  const client = await opening;
  onTestFinished(() => client.close());
  return client;
}

describe("a closed hub", () => {
  it("lets a member change a key file to a passphrase and back, also after a lost answer", async () => {
    const [ada, elsewhere] = await Promise.all([newUser(), newUser()]);
    const { key_file } = await ada.json(["join", hub.url, await hub.firstInvite("rekey"), "--name", "ada"]);
    const first = readFileSync(key_file, "utf8");
    const input = "correct horse battery\n";
    expect(await ada.json(["change-key", "--passphrase"], { input })).toMatchObject({ key_file: null });
    await elsewhere.json(["login", hub.url, "--workspace", "rekey", "--name", "ada"], { input });

    // As if the hub had taken the new key, and its answer had been lost.
    writeFileSync(`${key_file}.new`, readFileSync(key_file), { mode: 0o600 });
    writeFileSync(key_file, first);
    expect(await ada.json(["change-key", "--random"])).toMatchObject({ key_file });
    expect(await ada.json(["whoami"])).toMatchObject({ name: "ada", role: "owner" });
    expect([(await elsewhere.run(["whoami"])).code, existsSync(`${key_file}.new`)]).toEqual([1, false]);
  });

  it("takes no header's word for a caller's address or for its own", async () => {
    const { account } = await hub.workspace("claims");
    async function logInFor(origin, headers) {
      const post = (path, body) => fetch(hub.url + path, { method: "POST", body: JSON.stringify(body), headers });
      const { challenge } = await (await post("/auth/challenge", { workspace: "claims", name: "owner" })).json();
      return (await post("/auth/login", { challenge, proof: prove(account.secret, origin, challenge) })).status;
    }
    const statuses = [];
    for (let count = 0; count < 11; count++) {
      const headers = { "cf-connecting-ip": `192.0.2.${count}`, "x-forwarded-proto": "https" };
      statuses.push(await logInFor(hub.url.replace("http", "https"), headers));
    }
    expect(statuses).toEqual([...Array(10).fill(401), 429]);
  });

  it("serves two workspaces that were made with the command alone, and a service that trusts it", async () => {
    const [operator, ada, bo, zed] = await Promise.all([newUser(), newUser(), newUser(), newUser()]);
    const create = async (name) => {
      const { stdout } = await operator.run(["workspace", "create", name, "--url", hub.url], {
        env: { SIGNALBOX_ADMIN_TOKEN: ADMIN_TOKEN },
      });
      return /signalbox (join \S+ \S+)/.exec(stdout)[1].split(" ");
    };
    await ada.json([...(await create("acme")), "--name", "ada"]);
    await zed.json([...(await create("zenith")), "--name", "zed"]);
    const { invite } = await ada.json(["invite"]);
    await bo.json(["join", hub.url, "-", "--name", "bo"], { input: `${invite}\r\n` });
    expect((await bo.run(["whoami"])).stdout).toBe(`bo, member in acme at ${hub.url}\n`);

    const { token } = await bo.json(["token", "editor"]);
    const [planner, coder, stranger] = await Promise.all(
      [mcpOverStdio(ada.env), mcpOverHttp(hub.url, { token, query: "?agent=coder" }), mcpOverStdio(zed.env)].map(
        closing,
      ),
    );
    await planner.tool("comm_register", { name: "planner" });
    await coder.tool("comm_register", { name: "coder" });
    await stranger.tool("comm_register", { name: "planner" });
    const waiting = planner.tool("comm_poll", { timeout_ms: 45_000 });
    await coder.tool("comm_send", { to: "planner", content: "the parser is ready" });
    expect(await waiting).toMatchObject([{ content: "the parser is ready" }]);
    expect(await stranger.tool("comm_inbox", { unread_only: false })).toEqual([]);
    expect(await stranger.tool("comm_search", { query: "parser" })).toEqual([]);
    await expect(stranger.tool("comm_send", { to: "coder", content: "hello" })).rejects.toThrow(/not found/);
    expect(await zed.json(["agents"])).toMatchObject([{ name: "planner" }]);

    const service = spawn(process.execPath, [join(ROOT, "examples/jwks-service/server.ts"), hub.url, "acme", "0"]);
    onTestFinished(() => void service.kill());
    const [address] = await once(createInterface(service.stdout), "line");
    const visit = async (user, ...flags) => {
      const { stdout } = await user.run(["token", ...flags]);
      return fetch(address, { headers: { authorization: `Bearer ${stdout.trim()}` } });
    };
    expect(await (await visit(bo, "--audience", "greeter")).json()).toEqual({ hello: "bo", role: "member" });
    const others = await Promise.all([visit(ada), visit(zed), visit(bo, "--audience", "wiki"), fetch(address)]);
    expect(others.map(({ status }) => status)).toEqual([200, 403, 401, 401]);

    await ada.json(["revoke", "identity", "bo"]);
    await expect(coder.tool("comm_inbox")).rejects.toThrow();
    expect(await bo.run(["agents"])).toMatchObject({ code: 1, stderr: expect.stringMatching(/revoked/) });
    expect(hub.log).not.toMatch(/sb[it]_|eyJ|admin-token/);
  });

  it("keeps logins over a restart, and a client that loses its token gets another and misses nothing", async () => {
    const owner = await hub.workspace("lasting");
    const listener = await closing(owner.newClient({ agent: "listener" }));
    const heard = [];
    listener.on("message.sent", ({ data }) => heard.push(data.content));
    await listener.connect();
    const first = await owner.token();
    await hub.halt();
    await hub.start();
    await owner.client.call("identities.logout");
    await owner.client.call("agents.register", { name: "speaker" });
    await owner.client.call("messages.send", { to: "listener", content: "still there?" });
    await until(() => heard.length > 0);
    expect([heard, (await owner.token()) === first]).toEqual([["still there?"], false]);
  });
});

describe("two people in a workspace", () => {
  it("each act under the name that they joined with, though their system user is the same", async () => {
    const owner = await hub.workspace("shared");
    for (const name of ["ada", "bo"]) {
      const user = await newUser();
      await user.json(["join", hub.url, await owner.invite(), "--name", name]);
      await user.json(["inbox"], { env: { USER: "ubuntu" } });
    }
    expect(await owner.client.call("agents.list")).toMatchObject([{ name: "bo" }, { name: "ada" }]);
  });

  it("each have their own allowance of logins", async () => {
    const slow = await startClosedHub({ env: { SIGNALBOX_RATE_LIMIT: "1" } });
    onTestFinished(() => slow.stop());
    const owner = await slow.workspace("busy");
    const eager = await owner.add("eager");
    const results = await Promise.allSettled(Array.from({ length: 60 }, () => logIn(eager.account)));
    expect(results.filter(({ status }) => status === "fulfilled").length).toBeGreaterThanOrEqual(10);
    expect(results.map(({ reason }) => reason?.code)).toContain("RATE_LIMITED");
    expect(await logIn(owner.account)).toHaveProperty("token");
  });
});

describe("a key file", () => {
  it("is private, refused once others can read it, and logs in on another machine however it was saved", async () => {
    const [user, elsewhere] = [await newUser(), await newUser()];
    const { key_file } = await user.json(["join", hub.url, await hub.firstInvite("keys"), "--name", "ci"]);
    expect([key_file, dirname(key_file)].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o700]);

    const copy = join(hub.data, "copied.key");
    writeFileSync(copy, `\ufeff${readFileSync(key_file, "utf8").trim()}\r\n`, "utf16le");
    const login = ["login", hub.url, "--workspace", "keys", "--name", "ci", "--key-file", copy];
    chmodSync(copy, 0o644);
    expect((await elsewhere.run(login)).stderr).toMatch(/chmod 600/);
    chmodSync(copy, 0o600);
    expect(await elsewhere.json(login)).toMatchObject({ workspace: "keys", name: "ci" });
  });

  it("outlives a logout, which ends the token and keeps commands from logging in by themselves", async () => {
    const user = await newUser();
    const { key_file } = await user.json(["join", hub.url, await hub.firstInvite("pause"), "--name", "ci"]);
    await user.json(["whoami"]);
    const { token } = JSON.parse(readFileSync(join(dirname(key_file), "session.json"), "utf8"));
    await user.json(["logout"]);
    for (const env of [{ SIGNALBOX_TOKEN: token }, {}]) {
      expect((await user.run(["whoami", "--json"], { env: { SIGNALBOX_URL: hub.url, ...env } })).stdout).toMatch(
        /UNAUTHORIZED/,
      );
    }
    await user.json(["login"]);
    expect(await user.json(["whoami"])).toMatchObject({ name: "ci" });
  });
});

describe("a passphrase", () => {
  it("logs in on another machine, and leaves no key behind after a logout", async () => {
    const [home, away] = [await newUser(), await newUser()];
    const input = "correct horse battery\n";
    await home.json(["join", hub.url, await hub.firstInvite("people"), "--name", "Pat", "--passphrase"], { input });
    const login = ["login", hub.url, "--workspace", "people", "--name", "pat"];
    expect((await away.run(login, { input: "wrong horse battery\n" })).stderr).toMatch(/passphrase is wrong/);
    expect(existsSync(away.env.SIGNALBOX_CONFIG)).toBe(false);
    await away.json(login, { input });
    expect(await away.json(["whoami"])).toMatchObject({ name: "pat", role: "owner" });
    await away.json(["logout"]);
    expect(globSync("**/{key,session.json}", { cwd: away.env.SIGNALBOX_CONFIG })).toEqual([]);
  });
});

describe("saved logins", () => {
  it("are picked by SIGNALBOX_WORKSPACE, and never shown to another hub", async () => {
    const user = await newUser();
    for (const name of ["first", "second"])
      await user.json(["join", hub.url, await hub.firstInvite(name), "--name", "ada"]);
    expect(await user.json(["whoami"])).toMatchObject({ workspace: "second" });
    expect(await user.json(["whoami"], { env: { SIGNALBOX_WORKSPACE: "first" } })).toMatchObject({
      workspace: "first",
    });
    expect((await user.run(["whoami"], { env: { SIGNALBOX_WORKSPACE: "third" } })).stderr).toMatch(/not logged in/);

    const seen = [];
    const other = createServer((request, response) => {
      seen.push(request.headers.authorization);
      response.writeHead(404).end();
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void other.close());
    await once(other, "listening");
    await user.run(["whoami"], { env: { SIGNALBOX_URL: `http://127.0.0.1:${other.address().port}` } });
    expect(seen).toEqual([undefined]);
  });

  it("are not made by a join that fails, whose error quotes no secret", async () => {
    const user = await newUser();
    const invite = `sbi_${"0".repeat(40)}`;
    const [unknown, swapped] = await Promise.all([
      user.run(["join", hub.url, invite]),
      user.run(["join", invite, hub.url]),
    ]);
    expect([unknown.stderr, swapped.stderr]).toEqual([
      expect.stringMatching(/mistyped/),
      expect.stringMatching(/https:/),
    ]);
    expect(unknown.stderr + swapped.stderr).not.toContain(invite);
    expect(globSync("logins/*", { cwd: user.env.SIGNALBOX_CONFIG })).toEqual([]);
    expect(() => hubAddress("http://hub.example")).toThrow(/Use https:/);
  });
});
