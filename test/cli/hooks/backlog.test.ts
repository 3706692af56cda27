// Five agents work through a plan by the real hooks and bridge, while two of them and the hub are killed.
import { fork } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { createClient } from "../../../lib/client/index.ts";
import { ROOT, startHub, until } from "../../support/hub.ts";
import { projectAt } from "./support.ts";

const AREAS = 7;
const PLAN = Array.from({ length: 40 }, (_, number) => ({
  id: `n${number}`,
  after: [number - 9, number % 3 === 0 ? number - 4 : -1].filter((each) => each >= 0).map((each) => `n${each}`),
  areas: number % 5 === 0 ? [number % AREAS, (number + 1) % AREAS] : [number % AREAS],
}));

const lineOf = ({ id, after, areas }) =>
  `- [ ] Write area-${areas[0]}/${id}.ts (id: ${id}; paths: ${areas.map((area) => `area-${area}/**`)}${after.length ? `; after: ${after}` : ""})\r\n`;

it("ends each task once, after what it needs, and never beside one on the same paths", async () => {
  const hub = await startHub();
  onTestFinished(hub.stop);
  const project = await projectAt(hub.url);
  const peer = createClient({ url: hub.url });
  const events = [];
  peer.on("backlog.changed", ({ data }) => events.push(data));
  await peer.connect();
  onTestFinished(() => peer.close());
  writeFileSync(join(project.folder, "plan.md"), Buffer.from(`\ufeff${PLAN.map(lineOf).join("")}`, "utf16le"));
  for (const said of ["Added 40 tasks, t1 to t40.", "40 were there already."]) {
    expect((await project.cli(["tasks", "import", "../plan.md"])).stdout).toContain(said);
  }

  const reports = [];
  const workers = [0, 1, 2, 3, 4].map((number) => {
    // The first two stop in the middle of their second task, and are killed there.
    const settings = { root: project.root, stopsAt: number < 2 ? 2 : 0 };
    const worker = fork(join(ROOT, "test/support/backlog-worker.ts"), [JSON.stringify(settings)], {
      env: project.env,
      // The command may be under test on a Node that runs no TypeScript.
      execPath: process.argv[0],
    });
    worker.on("message", (report) => {
      reports.push(report);
      if (report.isStuck) worker.kill("SIGKILL");
    });
    onTestFinished(() => void worker.kill("SIGKILL"));
    return { exited: once(worker, "exit") };
  });
  const done = () => events.filter(({ state }) => state === "done").map(({ id }) => id);
  const ended = Promise.all(workers.map(({ exited }) => exited));
  while (done().length < 15)
    await Promise.race([
      ended.then(() => Promise.reject(new Error("The agents gave up"))),
      new Promise((go) => setTimeout(go, 100)),
    ]);
  await hub.kill();
  await hub.start();
  expect((await ended).map(([code, signal]) => code ?? signal)).toEqual(["SIGKILL", "SIGKILL", 0, 0, 0]);
  await until(() => done().length >= PLAN.length);

  const planOf = (id) => PLAN[id.slice(1) - 1];
  const [running, finished] = [new Set(), []];
  for (const { id, state } of events) {
    running.delete(id);
    if (state === "done") finished.push(planOf(id).id);
    if (state !== "running") continue;
    expect(
      planOf(id).after.filter((earlier) => !finished.includes(earlier)),
      id,
    ).toEqual([]);
    expect(
      [...running].filter((other) => planOf(other).areas.some((area) => planOf(id).areas.includes(area))),
      id,
    ).toEqual([]);
    running.add(id);
  }
  expect(finished.toSorted()).toEqual(PLAN.map(({ id }) => id).sort());
  expect(reports.filter(({ briefing }) => briefing)[0].briefing).toMatch(/The backlog has \d+ tasks ready/);
  for (const { id, file, name } of reports.filter(({ isStuck }) => isStuck)) {
    const next = reports.find((report) => report.id === id && report.earlier?.agent === name);
    expect(next.earlier.uncommitted).toEqual([file]);
  }
  const last = await peer.call("tasks.get", { id: "t40" });
  expect(last.work).toMatchObject({ branch: "main", files: ["area-4/n39.ts"], uncommitted: [] });
  expect(last.work.commits).toEqual([project.git("log", "-1", "--format=%H", "--", "area-4/n39.ts").trim()]);
}, 900_000);
