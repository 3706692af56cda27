// A local hub says what is wrong with its process and its disk.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { statusOf } from "../../cli/hub/processes.ts";
import { clientOf } from "../support/client.ts";
import {
  CLI,
  environment,
  freePort,
  removeFolder,
  signalbox,
  startHub,
  temporaryFolder,
  until,
} from "../support/hub.ts";

async function running(options?) {
  const hub = await startHub(options);
  onTestFinished(async () => {
    await hub.kill();
    removeFolder(hub.data);
  });
  return hub;
}

const lockOf = (data) => JSON.parse(readFileSync(join(data, "hub.lock"), "utf8"));

it("starts at once after a kill, while the dead process is still a zombie", async () => {
  const data = temporaryFolder();
  const env = environment({ SIGNALBOX_DATA: data, SIGNALBOX_PORT: String(await freePort()) });
  // `sleep` takes the shell's place as the hub's parent, and never reaps it.
  const parent = spawn("sh", ["-c", '"$0" "$1" serve & exec sleep 120', process.execPath, CLI], { env });
  onTestFinished(() => void parent.kill());
  await once(parent.stdout, "data");
  const { pid } = lockOf(data);
  process.kill(pid, "SIGKILL");
  await until(() => statusOf(pid) === undefined);
  expect(process.kill(pid, 0)).toBe(true);

  expect(await clientOf(await running({ data })).call("agents.list")).toEqual([]);
});

it("neither waits for nor stops another program that has got the hub's process id", async () => {
  const hub = await running();
  const lock = lockOf(hub.data);
  await hub.kill();
  const other = spawn("sleep", ["120"]);
  onTestFinished(() => void other.kill());
  writeFileSync(join(hub.data, "hub.lock"), JSON.stringify({ ...lock, pid: other.pid }));

  expect((await hub.cli(["stop"])).stdout).toContain("No hub serves");
  await hub.start();
  expect(statusOf(other.pid)).toBeDefined();
});

it("is named as suspended by a command and by doctor, and can be stopped", async () => {
  const hub = await running();
  process.kill(-hub.pid, "SIGSTOP");
  const [agents, doctor] = await Promise.all([hub.cli(["agents"]), hub.cli(["doctor"])]);
  expect(agents).toMatchObject({ code: 1, stderr: expect.stringMatching(/is suspended .* "signalbox stop"/) });
  expect(doctor).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAIL.*is suspended/) });

  expect((await hub.cli(["stop"])).stdout).toContain("Stopped");
  await hub.kill();
  await hub.start();
});

it.each(["", "do"])("stops, and says why, when its folder /%s is deleted", async (part) => {
  const hub = await running();
  await clientOf(hub).call("agents.register", { name: "ada" });
  rmSync(join(hub.data, part), { recursive: true });
  await until(() => statusOf(hub.pid) === undefined && hub.log.includes("was deleted"));
  expect(hub.log).toContain(hub.data);
});

const hasSqlite = spawnSync(process.execPath, ["-e", "require('node:sqlite')"]).status === 0;

it.runIf(hasSqlite)(
  "gives back the space of what was erased, and keeps none of its text, at the next start",
  async () => {
    const hub = await running();
    const client = clientOf(hub, { agent: "ada" });
    await client.connect();
    const content = "confidential ".repeat(3000);
    await Promise.all(Array.from({ length: 100 }, () => client.call("messages.send", { to: "ada", content })));
    client.close();
    const { seq } = await clientOf(hub).call("workspace.stats");
    await clientOf(hub).call("workspace.cleanup_full");
    await hub.kill();
    await hub.start();

    const files = readdirSync(join(hub.data, "do"), { recursive: true }).filter((file) => file.includes(".sqlite"));
    const stored = Buffer.concat(files.map((file) => readFileSync(join(hub.data, "do", file))));
    expect(stored.includes("confidential")).toBe(false);
    expect(stored.length).toBeLessThan(1_000_000);
    expect((await clientOf(hub).call("workspace.stats")).seq).toBeGreaterThan(seq);
  },
);

const canMount = spawnSync("unshare", ["-rm", "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0;

it.runIf(canMount)("names a full disk and its folder, and goes on when there is room", async () => {
  const disk = temporaryFolder();
  const data = join(disk, "data");
  const port = await freePort();
  // The small disk exists only for this process, and is reached from outside through /proc.
  const script = 'mount -t tmpfs -o size=8m none "$2" && exec "$0" "$1" serve';
  const env = environment({ SIGNALBOX_DATA: data, SIGNALBOX_PORT: String(port) });
  const hub = spawn("unshare", ["-rm", "sh", "-c", script, process.execPath, CLI, disk], { env });
  onTestFinished(async () => {
    hub.kill();
    await once(hub, "exit");
    removeFolder(disk);
  });
  await once(hub.stdout, "data");
  const run = (...args) => signalbox(args, { env: { SIGNALBOX_URL: `localhost:${port}`, SIGNALBOX_DATA: data } });
  const filler = `/proc/${hub.pid}/root${disk}/filler`;
  expect(() => writeFileSync(filler, Buffer.alloc(9_000_000))).toThrow("ENOSPC");

  const named = `The disk is full, so the hub cannot write to ${data}. Free some space`;
  expect((await run("state", "set", "k", "x".repeat(50_000))).stderr).toContain(named);
  expect(await run("doctor")).toMatchObject({ code: 1, stdout: expect.stringContaining(named) });
  rmSync(filler);
  expect((await fetch(`http://127.0.0.1:${port}/health`)).status).toBe(200);
  expect((await run("state", "set", "k", "v")).code).toBe(0);
});
