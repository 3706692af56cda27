import { cpSync, renameSync, utimesSync } from "node:fs";
import { join, win32 } from "node:path";
import * as fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { diffAll } from "../../../cli/tree/diff.ts";
import { listFolder } from "../../../cli/tree/files.ts";
import { journalAt, requireFile } from "../../../cli/tree/journals.ts";
import { prune } from "../../../cli/tree/prune.ts";
import { contentOf, historyOf } from "../../../cli/tree/restore.ts";
import { pathFrom } from "../../../cli/tree/shell/effects.ts";
import { withoutFloods } from "../../../cli/tree/snapshot.ts";
import { storeFolder } from "../../../cli/tree/store.ts";
import { normaliseOrigin } from "../../../cli/tree/tree.ts";
import { DAY_MS } from "../../../schema/time.ts";
import { createProject } from "../../support/project.ts";
import { enter } from "../hooks/team.ts";

function newProject() {
  const project = createProject({ files: { "a.ts": "a\n" } });
  enter(project);
  onTestFinished(project.remove);
  return project;
}

describe("a repository's name", () => {
  it.each([
    [
      "github.com/acme/shop",
      [
        "git@github.com:Acme/shop.git",
        "https://user:token@GitHub.com/acme/shop/",
        "ssh://git@ssh.github.com:443/acme/shop",
      ],
    ],
    [
      "dev.azure.com/acme/web/shop",
      ["git@ssh.dev.azure.com:v3/acme/web/shop", "https://acme@dev.azure.com/acme/web/_git/shop"],
    ],
    ["git.acme.io/web/shop", ["ssh://git@git.acme.io:7999/web/shop.git", "https://git.acme.io/scm/web/shop.git"]],
    [undefined, ["../shop", "/srv/shop.git", "file:///srv/shop", "C:\\work\\shop", "C:/work/shop"]],
  ])("is %s for its addresses", (name, urls) => {
    expect(urls.map(normaliseOrigin)).toEqual(urls.map(() => name));
  });

  it("is the same in worktrees, orphan branches and shallow clones, and follows the configuration", async () => {
    const project = newProject();
    const setUp = await project.shell(`
      git commit -q --allow-empty -m second && git clone -q --depth 1 "file://$PWD" ../shallow &&
      git worktree add -q --detach ../pages && cd ../pages && git checkout -q --orphan pages && git commit -qm pages &&
      git init -q ../other && git -C ../other commit -q --allow-empty -m other && git init -q ../empty`);
    expect(setUp.code).toBe(0);
    const nameOf = (folder) => journalAt(join(project.folder, folder)).tree.repository();
    const [name, ...others] = await Promise.all(["repository", "shallow", "pages", "other", "empty"].map(nameOf));
    expect(others.map((each) => each === name)).toEqual([true, true, false, false]);

    project.git("remote", "add", "origin", "git@example.com:acme/shop.git");
    expect(await nameOf("pages")).toBe("example.com/acme/shop");
    project.git("config", "signalbox.repository", "shop");
    expect(await nameOf("repository")).toBe("shop");
  });
});

it("knows a tree that was moved, and tells a copy from it", () => {
  const { root, folder } = newProject();
  const { id } = journalAt(root).tree;
  cpSync(root, join(folder, "copy"), { recursive: true });
  renameSync(root, join(folder, "moved"));
  expect(["moved", "copy"].map((name) => journalAt(join(folder, name)).tree.id === id)).toEqual([true, false]);
});

it("finds a folder as Git Bash spells it on Windows", () => {
  expect(pathFrom("D:\\work", "/c/Users/me/shop", win32)).toBe("C:\\Users\\me\\shop");
  expect(pathFrom(undefined, "/cygdrive/d/shop", win32)).toBe("D:\\shop");
  expect(pathFrom("D:\\work", "src/app", win32)).toBe("D:\\work\\src\\app");
});

it("gives hunks that turn one content into the other", async () => {
  newProject();
  const lines = fc.array(
    fc.constantFrom("a", "b", "", "--- x", "+++ y", "@@ -1 +1 @@", "diff --git a/old/0 b/new/0", "\r"),
  );
  const pairs = await fc.sample(fc.tuple(lines, lines), 200);
  const toBytes = (some) => Buffer.from(some.map((line) => `${line}\n`).join(""));
  const results = await diffAll(pairs.map((pair) => pair.map(toBytes)));
  for (const [at, [before, after]] of pairs.entries()) {
    expect(
      results[at].reduceRight(
        (all, { start, removed, added }) => all.toSpliced(start, removed.length, ...added),
        before,
      ),
    ).toEqual(after);
  }
});

it("leaves out floods until the rest fits, and nothing that fits", () => {
  const path = fc.array(fc.constantFrom("a", "b", "c"), { minLength: 1, maxLength: 4 }).map((names) => names.join("/"));
  fc.assert(
    fc.property(fc.uniqueArray(path, { maxLength: 60 }), fc.nat(40), (paths, room) => {
      const { kept, folders } = withoutFloods(paths, room);
      expect(kept.length).toBeLessThanOrEqual(room);
      expect(kept).toEqual(paths.filter((each) => !folders.some((folder) => each.startsWith(folder))));
      if (paths.length <= room) expect(folders).toEqual([]);
    }),
  );
});

describe("the journal's limits", () => {
  const LIMITS = { ageMs: 30 * DAY_MS, totalBytes: 2 ** 30, versions: 100 };
  const blobs = () =>
    listFolder(join(storeFolder(), "objects")).flatMap((prefix) =>
      listFolder(join(storeFolder(), "objects", prefix)).map((name) => join(storeFolder(), "objects", prefix, name)),
    );

  it.each([
    [{}, 0, ["3", "2", "1", "a"]],
    [{}, 31, ["3"]],
    [{ versions: 2 }, 0, ["3", "2"]],
    [{ totalBytes: 40 }, 0, ["3", "2"]],
  ])("%j leave, after %i days, the versions %j", async (limits, days, expected) => {
    const project = newProject();
    const file = requireFile("a.ts", project.root);
    for (const content of ["1", "2", "3"]) {
      project.write("a.ts", `${content}\n`);
      await file.journal.scan();
    }
    for (const blob of blobs()) utimesSync(blob, 0, 0);
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + days * DAY_MS });
    await prune({ ...LIMITS, ...limits }).finally(vi.useRealTimers);
    const contents = await Promise.all((await historyOf(file)).map((version) => contentOf(file.journal, version)));
    expect(contents.map((bytes) => String(bytes).trim())).toEqual(expected);
    expect(blobs()).toHaveLength(Math.min(expected.length, 3));
  });
});
