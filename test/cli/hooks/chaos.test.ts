// Five agents and a person edit, script, reset and stash one tree at random, at the same time, by the real hooks, while
// the daemon and the hub are killed. Each edit adds a line that no other has, which shows whether it has survived.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { requireFile } from "../../../cli/tree/journals.ts";
import { contentOf, historyOf } from "../../../cli/tree/restore.ts";
import { KINDS } from "../../support/agent-client.ts";
import { startHub } from "../../support/hub.ts";
import { projectAt } from "./support.ts";
import { enter } from "./team.ts";

const FILES = ["a.ts", "b.ts", "src/c.ts", "new.ts", "src/new.ts"];
const STEPS = 24;
const EDITS = /edit-\w+-\d+/g;

const step = fc.record({
  file: fc.constantFrom(...FILES),
  pause: fc.nat(60),
  kind: fc.constantFrom(
    ...["edit", "edit", "edit", "script", "script", "stop"],
    ...["overwrite", "reset", "clean", "stash", "pop", "commit"],
  ),
  isHidden: fc.boolean(),
});

const commandOf = ({ kind, file }, line) =>
  ({
    script: `echo ${line} >> ${file}`,
    overwrite: `echo ${line} > ${file}`,
    reset: "git reset -q --hard",
    clean: "git checkout -q . && git clean -qfd",
    stash: "git stash -qu",
    pop: "git stash pop -q || git reset -q",
    commit: `git add ${file} && git commit -qnm x ${file}`,
  })[kind];

it("loses no edit that a hook could have seen, and some without the journal", async () => {
  const hub = await startHub();
  onTestFinished(hub.stop);
  const project = await projectAt(hub.url);
  const onDisk = (files) => files.flatMap((file) => (project.has(file) && readOrEmpty(file).match(EDITS)) || []);
  const readOrEmpty = (file) => {
    try {
      return project.read(file);
    } catch {
      return "";
    }
  };
  const seen = new Set();
  // A line that is stashed and popped while a hook runs is there at both its ends, and perhaps not when it looks.
  const pops = { begun: 0, ended: 0 };
  async function watched(files, hook) {
    const [before, { ended }] = [onDisk(files), pops];
    const result = await hook();
    if (pops.begun === ended) for (const line of onDisk(files)) if (before.includes(line)) seen.add(line);
    return result;
  }
  async function run(each, line) {
    if (each.kind === "pop") pops.begun++;
    await project.shell(commandOf(each, line));
    if (each.kind === "pop") pops.ended++;
  }

  const scripts = await fc.sample(fc.array(step, { minLength: STEPS, maxLength: STEPS }), 6);
  const agents = await Promise.all([...KINDS.slice(0, 4), "claude"].map((kind) => project.started(kind)));
  let done = 0;
  async function act(agent, each, line) {
    const { kind, file, isHidden } = each;
    if (kind === "stop") return agent.stop();
    if (kind === "edit") {
      if ((await watched([file], () => agent.beforeEdit(file))).refusal) return;
      project.write("src/.keep", "");
      appendFileSync(join(project.root, file), `${line}\n`);
      return watched([file], () => agent.afterEdit(file));
    }
    const shown = isHidden ? "./script" : commandOf(each, line);
    if ((await watched(FILES, () => agent.beforeShell(shown))).refusal) return;
    await run(each, line);
    return watched(FILES, () => agent.afterShell(shown));
  }
  const working = Promise.all(
    agents.map(async (agent, number) => {
      for (const [at, each] of scripts[number].entries()) {
        await sleep(each.pause);
        await act(agent, each, `edit-${number}-${at}`);
        done++;
      }
    }),
  );
  const untilStep = async (count) => {
    while (done < count) await sleep(20);
  };
  async function person() {
    for (const [at, each] of scripts[5].entries()) {
      await untilStep(at * agents.length);
      await run(/edit|stop/.test(each.kind) ? { ...each, kind: "script" } : each, `edit-person-${at}`);
    }
  }
  async function kills() {
    for (const [at, victim] of ["daemon", "hub", "daemon", "daemon", "hub"].entries()) {
      await untilStep(((at + 1) * STEPS * agents.length) / 6);
      if (victim === "hub") await hub.kill().then(hub.start);
      else for (const pid of project.daemons()) process.kill(pid, "SIGKILL");
    }
  }
  await Promise.all([working, person(), kills()]);
  await agents[0].stop();

  const inGit = project.git("log", "--all", "--reflog", "--patch", "-m", "--text") + project.git("diff", "--cached");
  const kept = new Set([...onDisk(FILES), ...(inGit.match(EDITS) ?? [])]);
  const onlyInJournal = [...seen].filter((line) => !kept.has(line));
  enter(project);
  for (const file of FILES.map((name) => requireFile(name, project.root))) {
    for (const version of await historyOf(file)) {
      for (const line of String(await contentOf(file.journal, version)).match(EDITS) ?? []) kept.add(line);
    }
  }
  console.log(`${seen.size} edits seen; ${onlyInJournal.length} of them are only in the journal`);
  expect([...seen].filter((line) => !kept.has(line))).toEqual([]);
  expect(onlyInJournal.length).toBeGreaterThan(0);
}, 600_000);
