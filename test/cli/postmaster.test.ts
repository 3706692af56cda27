import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { expect, it, onTestFinished } from "vitest";
import { probe, readCheck } from "../../cli/postmaster/checks.ts";
import { CLI, freePort, until } from "../support/hub.ts";
import { useHub } from "./hooks/support.ts";

const world = useHub();

async function serve(port, status = 200) {
  const server = createServer((_, response) => status && response.writeHead(status).end()).listen(port, "127.0.0.1");
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  await once(server, "listening");
  return { stop, port: server.address().port };
}

it("turns a server that has stopped into one task, by a rule, and reports its recovery once", async () => {
  const project = await world.project();
  const agent = await project.started("claude");
  await project.cli(["postmaster", "subscribe", "--as", agent.name]);
  await project.cli(["rules", "add", "outage", "--event", "report.bad", "--task", "Find out why: {{value}}"]);
  const port = await freePort();
  const server = await serve(port);
  const args = ["postmaster", "--url", `http://user:secret@127.0.0.1:${port}/health?key=secret`, "--every", "0.1"];
  const postmaster = spawn(process.execPath, [CLI, ...args], { env: project.env, stdio: ["ignore", "ignore", "pipe"] });
  onTestFinished(() => void postmaster.kill());
  await once(postmaster.stderr, "data");

  server.stop();
  const [task] = await until(
    async () => (await world.peer.call("tasks.list", {})).at(0) && world.peer.call("tasks.list", {}),
  );
  const repository = (await world.peer.call("agents.get", { agent: agent.name })).work.repository;
  expect(task).toMatchObject({ state: "ready", repository });
  expect(task.text).toMatch(`Find out why: url http://127.0.0.1:${port}/health is failing: It cannot be reached`);
  await serve(port);
  await until(async () => (await world.peer.call("reports.list", {})).length > 1);
  postmaster.kill();
  expect(await once(postmaster, "exit")).toEqual([0, null]);
  expect((await world.peer.call("reports.list", {})).map(({ status }) => status)).toEqual(["ok", "bad"]);
  expect((await project.cli(["tasks"])).stdout.trim().split("\n")).toHaveLength(2);
  expect((await agent.afterRead()).context).toMatch(/is failing.*has recovered/s);
});

it("says what is wrong for each kind of check", async () => {
  const [good, broken, silent] = [await serve(0), await serve(0, 503), await serve(0, 0)];
  const cases = [
    [{ url: `http://127.0.0.1:${good.port}/` }, undefined],
    [{ url: `http://127.0.0.1:${broken.port}/` }, "It answers with status 503."],
    [{ url: `http://127.0.0.1:${silent.port}/`, timeout: 0.2 }, "It did not answer within 0.2 s."],
    [{ tcp: `127.0.0.1:${good.port}` }, undefined],
    [{ tcp: `127.0.0.1:${await freePort()}` }, "It cannot be reached (ECONNREFUSED)."],
    [{ dns: "localhost" }, undefined],
    [{ disk: ".", min_free: "1KB" }, undefined],
    [{ disk: ".", min_free: "100%" }, expect.stringMatching(/^Only .* GB is free, which is under 100%/)],
    [{ command: "exit 3" }, "It exits with 3."],
    [{ command: "sleep 60 & wait", timeout: 0.2 }, "It did not answer within 0.2 s."],
  ];
  for (const [given, expected] of cases) {
    expect(await probe(readCheck(given), new AbortController().signal), JSON.stringify(given)).toEqual(expected);
  }
  expect(() => readCheck({ url: "ftp://x" })).toThrow("http or https");
  expect(() => readCheck({ dns: "a", tcp: "a:1" })).toThrow("exactly one of");
});
