// What the journal does without starting git must be what git would have done.
import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { entriesAtHead } from "../../../cli/tree/entries.ts";
import { journalAt } from "../../../cli/tree/journals.ts";
import { entriesIn } from "../../../cli/tree/status.ts";
import { blobId, storeAll, storeFolder } from "../../../cli/tree/store.ts";
import { createProject } from "../../support/project.ts";
import { enter } from "../hooks/team.ts";

const NAMES = ["a.ts", "src/a.ts", "src/a b/é *.ts", "src/run.sh", "two\nlines/a.ts", "src/two\nlines", ":top/12 x"];

function newProject(format = "sha1") {
  // A folder whose object comes in several chunks.
  const crowd = Array.from({ length: 600 }, (_, number) => `crowd/${String(number).padStart(200, "0")}`);
  const files = Object.fromEntries([...NAMES, ...crowd].map((name) => [name, name.slice(0, 20)]));
  const project = createProject({ files, variables: { GIT_DEFAULT_HASH: format } });
  enter(project);
  onTestFinished(project.remove);
  return { project, last: crowd.at(-1) };
}

it.each(["sha1", "sha256"])("files are found in a commit as ls-tree finds them, with %s", async (format) => {
  const { project, last } = newProject(format);
  const { tree } = journalAt(project.root);
  const paths = [...NAMES, last, "link", "module", "module/a.ts", "src", "a.ts/inner", "none/a.ts", "src/a", "new.ts"];
  const expectSame = async () => {
    const expected = await Promise.all(paths.map((path) => entriesIn(project.root, "HEAD", [path])));
    expect(await Promise.all(paths.map((path) => entriesAtHead(tree, [path])))).toEqual(expected);
    return expected.filter(({ size }) => size > 0).length;
  };
  expect(await expectSame()).toBe(NAMES.length + 1);

  chmodSync(join(project.root, "src/run.sh"), 0o755);
  symlinkSync("src", join(project.root, "link"));
  project.write("new.ts", "new\n");
  project.git("add", "--all");
  project.git("update-index", "--add", "--cacheinfo", `160000,${await tree.head()},module`);
  project.git("commit", "--quiet", "--message=More");
  project.git("gc", "--quiet", "--prune=now");
  expect(await expectSame()).toBe(NAMES.length + 3);
});

it("recording the edit of a committed file starts no git", async () => {
  const { project } = newProject();
  const journal = journalAt(project.root);
  await journal.note(["a.ts"]);
  const trace = join(project.folder, "trace");
  project.write("../trace", "");
  vi.stubEnv("GIT_TRACE", trace);
  onTestFinished(() => void vi.unstubAllEnvs());

  expect(await journal.note(["src/a.ts"])).toMatchObject([{ isClean: true }]);
  project.write("src/a.ts", "changed\n");
  expect(await journal.note(["src/a.ts"])).toMatchObject([{ blob: blobId(Buffer.from("changed\n")) }]);
  expect(readFileSync(trace, "utf8")).toBe("");
  await journal.scan();
  expect(readFileSync(trace, "utf8")).toContain("git status");
});

it("git reads the objects that are written without it, and storing one again renews its time", async () => {
  newProject();
  const contents = [Buffer.alloc(0), Buffer.of(0, 255, 13, 10), Buffer.alloc(100_000, "text\n")].map((bytes) => ({
    path: "",
    mode: 0o100644,
    bytes,
    blob: blobId(bytes),
  }));
  await storeAll(contents);
  const inStore = (...args) => execFileSync("git", ["--git-dir", storeFolder(), ...args], { stdio: "pipe" });
  inStore("fsck", "--strict");
  for (const { blob, bytes } of contents) expect(inStore("cat-file", "blob", blob)).toEqual(bytes);

  const folder = join(storeFolder(), "objects", contents[0].blob.slice(0, 2));
  const file = join(folder, readdirSync(folder)[0]);
  utimesSync(file, 1, 1);
  await storeAll(contents);
  expect(statSync(file).mtimeMs).toBeGreaterThan(1000);
});
