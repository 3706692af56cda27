// docs/self-hosting.md as it is written, with real nginx and tinyproxy. It needs root, for the network namespaces.
//
//   hub 10.0.0.2 ── 10.0.0.1 edge (nginx, tinyproxy) ─┬─ 10.0.1.2 ada
//                                                     ├─ 10.0.2.2 eve
//                                                     └─ 10.0.3.2 office, which has no way to the hub's name
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ROOT, removeFolder, temporaryFolder } from "../support/hub.ts";
import { connect, startMachine } from "./support/network.ts";
import { blocksOf, run } from "./support/programs.ts";

const HUB_URL = "https://hub.example.com";
const PASSPHRASE = "correct horse battery\n";
const LIMITED = [...Array(10).fill(401), 429, 429];

const folder = temporaryFolder();
const [certificate, key] = [join(folder, "hub.crt"), join(folder, "hub.key")];
const [serve, createWorkspace, serveLan] = blocksOf("docs/self-hosting.md", "sh");
const machines = {};

const joinLine = (text) => /signalbox join \S+ \S+/.exec(text)[0];
const guess = async (machine, url, name) =>
  JSON.parse(await machine.sh(`node ${ROOT}/test/integrations/support/guess.mjs ${url} ${name}`));

async function startNginx({ edge }) {
  const [site] = blocksOf("docs/self-hosting.md", "nginx");
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const http = ["access_log off;", ...temporary, site.replaceAll("/etc/nginx", folder)].join("\n");
  writeFileSync(
    join(edge.folder, "nginx.conf"),
    `user root; daemon off; pid nginx.pid; error_log stderr notice; events {} http {${http}}`,
  );
  await edge.start('nginx -p "$HOME" -c nginx.conf -e stderr').prints(/start worker process/);
}

beforeAll(async () => {
  const subject = ["-subj", "/CN=hub.example.com", "-addext", "subjectAltName=DNS:hub.example.com"];
  await run([
    "openssl",
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    ...subject,
    "-keyout",
    key,
    "-out",
    certificate,
  ]);
  const nginxAt = { edge: "127.0.0.1", hub: "10.0.0.1", ada: "10.0.1.1", eve: "10.0.2.1", office: "10.0.9.9" };
  for (const [name, address] of Object.entries(nginxAt)) {
    const variables = { USER: name, NODE_EXTRA_CA_CERTS: certificate };
    machines[name] = await startMachine(join(folder, name), `${address} hub.example.com`, variables);
  }
  const { edge, hub, ada, eve, office } = machines;
  for (const [at, other] of [hub, ada, eve, office].entries())
    await connect(edge, `10.0.${at}.1`, other, `10.0.${at}.2`);
  await startNginx(machines);
  await hub.start(serve.replace("\n", '\necho "$SIGNALBOX_ADMIN_TOKEN" > admin-token\n')).prints(/is running at https/);
  const env = { SIGNALBOX_ADMIN_TOKEN: readFileSync(join(hub.folder, "admin-token"), "utf8").trim() };
  await ada.sh(`${joinLine(await hub.sh(createWorkspace, { env }))} --passphrase`, { input: PASSPHRASE });
});

afterAll(async () => {
  await Promise.all(Object.values(machines).map((machine) => machine.stop()));
  removeFolder(folder);
});

describe("a hub behind nginx", () => {
  it("logs people in over TLS, pushes to a socket, holds a waiting call and takes a large file", async () => {
    const { ada, eve } = machines;
    await eve.sh(joinLine(await ada.sh("signalbox invite")));
    const claims = (await eve.sh("signalbox token")).split(".")[1];
    expect(JSON.parse(Buffer.from(claims, "base64url"))).toMatchObject({ iss: HUB_URL, name: "eve" });

    const tail = ada.start("signalbox tail --json");
    await eve.sh("signalbox inbox");
    const waiting = eve.start("signalbox inbox --wait 50");
    await ada.sh("head -c 3000000 /dev/urandom > big.bin; signalbox send --to eve --attach big.bin 'Through nginx'");
    await waiting.prints(/Through nginx/);
    await expect.poll(() => ada.sh("signalbox send --to eve Pushed").then(() => tail.output)).toContain("Pushed");
  });

  it("takes no mail for a waiting caller who has hung up", async () => {
    const { ada, eve } = machines;
    await eve.sh("signalbox inbox");
    const waiting = eve.start("exec signalbox inbox --wait 50");
    const waitingCalls = async () => JSON.parse(await ada.sh("signalbox call workspace.stats --json")).waiting_calls;
    await expect.poll(waitingCalls).toBe(1);
    await waiting.stop();
    await ada.sh("signalbox send --to eve 'After the cut'");
    expect(await eve.sh("signalbox inbox")).toContain("After the cut");
  });

  it("counts failures by the address that nginx saw, whatever a caller claims", async () => {
    const { ada, eve } = machines;
    expect(await guess(eve, HUB_URL, "ada")).toEqual(LIMITED);
    // As on a new device, which has no exemption.
    const logIn = (machine) =>
      machine.sh(`SIGNALBOX_CONFIG=new-device signalbox login ${HUB_URL} --workspace acme --name ada`, {
        input: PASSPHRASE,
      });
    await expect(logIn(eve)).rejects.toThrow(/have failed from here/);
    expect(await logIn(ada)).toContain("Logged in to acme");
  });

  it("believes no caller who goes round the proxy, and lets nobody reach the runtime's own paths", async () => {
    const { hub } = machines;
    expect(await guess(hub, "http://10.0.0.2:3421", "ada")).toEqual(LIMITED);
    await expect(hub.sh("signalbox join http://10.0.0.2:3421 sbi_1")).rejects.toThrow(
      /only at https:\/\/hub.example.com/,
    );
    const ask = `for (const [path, headers] of [
      ["/cdn-cgi/platform-proxy", { "mf-op": "GET" }],
      ["/api/agents", { "mf-original-url": "http://localhost/health", "mf-route-override": "dashboard" }],
      ["/.well-known/oauth-authorization-server", { "x-forwarded-host": "other.example", "x-forwarded-proto": "http" }],
    ]) {
      const { code, issuer } = await (await fetch("${HUB_URL}" + path, { headers })).json();
      console.log(code ?? issuer);
    }`;
    expect(await machines.eve.sh("node --input-type=module", { input: ask })).toBe(
      `NOT_FOUND\nUNAUTHORIZED\n${HUB_URL}\n`,
    );
  });

  it("is reached through HTTPS_PROXY by the command, the bridge and the hooks, unless NO_PROXY names it", async () => {
    const { edge, ada, office } = machines;
    writeFileSync(join(edge.folder, "tinyproxy.conf"), "Port 3128\nListen 10.0.3.1\nTimeout 600\nConnectPort 443\n");
    await edge.start("tinyproxy -d -c tinyproxy.conf").prints(/Accepting connections/);
    const env = { HTTPS_PROXY: "http://10.0.3.1:3128" };
    await office.sh(joinLine(await ada.sh("signalbox invite")), { env });
    for (const direct of [{}, { ...env, NO_PROXY: "other.example, .example.com" }])
      await expect(office.sh("signalbox whoami", { env: direct })).rejects.toThrow(/Cannot reach the hub/);

    const bridge = office.start("signalbox mcp", env);
    const hello = { protocolVersion: "2025-06-18", capabilities: {}, clientInfo: { name: "test", version: "1" } };
    const register = { name: "comm_register", arguments: { name: "bridged" } };
    for (const [id, [method, params]] of Object.entries([
      ["initialize", hello],
      ["tools/call", register],
    ]))
      bridge.child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`);
    await bridge.prints(/bridged/);
    const start = { hook_event_name: "SessionStart", source: "startup", session_id: "1", cwd: office.folder };
    office.start(`echo '${JSON.stringify(start)}' | signalbox-hook claude; sleep 300`, {
      ...env,
      SIGNALBOX_AGENT: "hooked",
    });
    const online = async () => JSON.parse(await ada.sh("signalbox call agents.list --json")).map(({ name }) => name);
    await expect.poll(online).toEqual(expect.arrayContaining(["bridged", "hooked"]));
  });
});

describe("a hub on a LAN", () => {
  it("must be closed, and is then joined over plain HTTP at the address that its invite gives", async () => {
    const { ada, eve } = machines;
    await connect(eve, "192.168.1.20", ada, "192.168.1.21");
    await expect(eve.sh(serveLan)).rejects.toThrow(/An open hub .* stays on 127.0.0.1/);
    // Whatever else the environment says, the hub is not a local one.
    const env = { SIGNALBOX_ADMIN_TOKEN: "admin-token-for-tests", SIGNALBOX_LOCAL: "true", SIGNALBOX_CONFIG: "lan" };
    const served = eve.start(serveLan, env);
    await served.prints(/listens on 0.0.0.0:3421/);
    const line = joinLine(await eve.sh("signalbox workspace create acme", { env }));
    expect(await ada.sh(`${line}; signalbox whoami`, { env: { SIGNALBOX_CONFIG: "lan" } })).toContain(
      "ada, owner in acme at http://192.168.1.20:3421",
    );
    expect(await guess(ada, "http://192.168.1.20:3421", "nobody")).toEqual(LIMITED);
    expect(await eve.sh("signalbox stop")).toContain("Stopped");
    await served.closed;
  });
});
