// Ten agents of four kinds edit three files in one working tree, and one of them is killed while it holds a claim.
import { fork } from "node:child_process";
import { once } from "node:events";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { createClient } from "../../lib/client/index.ts";
import { KINDS } from "../support/agent-client.ts";
import { startHub } from "../support/hub.ts";
import { createProject } from "../support/project.ts";

const FILES = ["api.ts", "model.ts", "view.ts"];
const AGENTS = Array.from({ length: 10 }, (_, at) => ({
  kind: KINDS[at % KINDS.length],
  label: `agent${at}`,
  files: [FILES[at % 3], FILES[(at + 1) % 3]],
}));

let hub = null;
beforeAll(async () => {
  hub = await startHub();
});
afterAll(() => hub.stop());

/**
 * No agent gets past its first attempt until all ten have made theirs, so the edits overlap on every machine. The
 * first that is let at a file is then killed. Commits take turns, as git allows only one at a time.
 */
async function work(hasHooks) {
  const project = createProject({ url: hub.url, files: Object.fromEntries(FILES.map((file) => [file, ""])) });
  onTestFinished(project.remove);
  if (hasHooks) await project.setUp("--strict");
  const record = { edits: [], refusals: [], failedCommits: [], victim: undefined, claimsAtKill: undefined };
  const [allHaveTried, haveTried] = [Promise.withResolvers(), new Set()];
  let gitIsFree = Promise.resolve();

  async function run(script) {
    const options = { cwd: project.root, env: project.env, execArgv: [] };
    const child = fork(new URL("scripted-agent.ts", import.meta.url), [JSON.stringify(script)], options);
    onTestFinished(() => void child.kill("SIGKILL"));
    let freeGit = () => {};
    child.on("message", async ({ state, file, name, refusal, code, stderr }) => {
      const isVictim = state === "thinking" && !record.victim;
      if (isVictim) record.victim = { name, file, label: script.label };
      if (haveTried.add(script).size === AGENTS.length) allHaveTried.resolve();
      await allHaveTried.promise;
      if (isVictim) {
        record.claimsAtKill = await createClient({ url: hub.url }).call("claims.list");
        return child.kill("SIGKILL");
      }
      if (state === "refused") record.refusals.push(refusal);
      if (state === "edited") record.edits.push(`${file}: ${script.label}`);
      if (state === "committed") freeGit();
      if (state === "committed" && code !== 0) record.failedCommits.push(stderr);
      if (state === "committing") {
        const earlier = gitIsFree;
        ({ promise: gitIsFree, resolve: freeGit } = Promise.withResolvers());
        await earlier;
      }
      child.send("go on");
    });
    return (await once(child, "exit"))[0];
  }

  const exitCodes = await Promise.all(AGENTS.map(run));
  expect(exitCodes.filter((code) => code === 0)).toHaveLength(9);
  expect(record.edits).toHaveLength(18);
  const kept = FILES.flatMap((file) => (project.read(file).match(/.+/g) ?? []).map((label) => `${file}: ${label}`));
  return { ...record, project, lost: record.edits.filter((edit) => !kept.includes(edit)) };
}

it("loses no edit with the hooks that setup installs, though an agent is killed holding a claim", async () => {
  const { project, lost, refusals, failedCommits, victim, claimsAtKill } = await work(true);
  expect(lost).toEqual([]);
  expect(claimsAtKill).toContainEqual(expect.objectContaining({ agent: victim.name, resources: [victim.file] }));
  expect(refusals.join()).toContain(`by ${victim.name}`);
  expect(await createClient({ url: hub.url }).call("claims.list")).toEqual([]);

  // Each commit holds its author's one line and nothing of another's.
  expect(failedCommits).toEqual([]);
  const commits = project.git("log", "--format=%s", "--patch", "-18").match(/^\+?agent\d$/gm);
  expect(commits).toEqual(commits.filter((_, at) => at % 2 === 0).flatMap((label) => [label, `+${label}`]));
  expect(commits).toHaveLength(36);
}, 480_000);

it("loses edits when the same agents run without hooks", async () => {
  const { lost, refusals } = await work(false);
  expect(refusals).toEqual([]);
  expect(lost.length).toBeGreaterThan(0);
});
