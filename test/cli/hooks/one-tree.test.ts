import {
  chmodSync,
  lstatSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { freePort } from "../../support/hub.ts";
import { useHub } from "./support.ts";
import { createTeam, FILES, numbered } from "./team.ts";

const world = useHub();
const WORK = "the work of a\n";

/** Two agents, of which the first has changed a.ts in a turn that goes on. */
async function pair(files = FILES, url = world.hub.url) {
  const team = createTeam(url, files);
  const [a, b] = [await team.agent(), await team.agent()];
  await a.edit("a.ts", "old a\n", WORK);
  return { team, a, b };
}

const commandIn = (notice) => /^signalbox restore .*$/m.exec(notice)[0];

describe("another agent's uncommitted work", () => {
  it("stops what would discard, stash or commit it after its turn, and nothing else", async () => {
    const { team, a, b } = await pair();
    await a.write("src/new.ts", WORK);
    await a.stop();
    await b.edit("b.ts", "old", "new");
    team.git("branch", "other");
    team.git("config", "rebase.autoStash", "true");
    const refusalOf = async (command) => (await b.begin({ kind: "shell", command })).refusal;

    for (const command of [
      ...["git checkout .", "git restore a.ts", "git reset --hard", "git clean -fd", "git switch -f other"],
      ...["git stash", "git rebase other", "git commit -am x", "git add -A && git commit -m x"],
      ...["rm -rf src", "rm *.ts", "mv a.ts c.ts", "cd src && cd - && rm a.ts", "bash -c 'git -C src clean -f'"],
    ]) {
      expect(await refusalOf(command), command).toMatch(new RegExp(`${a.name}[^]*signalbox adopt`));
    }
    for (const command of [
      ...[
        "git checkout -b feature main",
        "git switch other",
        "git commit -m x b.ts",
        "git stash push b.ts",
        "git reset",
      ],
      ...[
        "git rm --cached a.ts",
        "git clean -fdX",
        'git add "$FILE"',
        'cd "$(mktemp -d)" && git add .',
        "rm -rf .env dist",
      ],
      ...["cp -r ../template/. .", "echo more >> a.ts", "sed -i s/x/y/ a.ts", "cat a.ts > /dev/null", "rm src"],
    ]) {
      expect(await refusalOf(command), command).toBeUndefined();
    }
  });

  it.each([
    ["git add -A && git commit -m x", "M a.ts"],
    ["git stash -u", "M a.ts"],
    ["git reset --hard", "M a.ts\n?? own.ts"],
  ])("is spared by the command that the refusal of %j gives", async (command, left) => {
    const { team, b } = await pair();
    await b.edit("b.ts", "old", "new");
    await b.write("own.ts", "new\n");
    const { refusal } = await b.run(command);
    expect(refusal).not.toContain("adopt");
    expect(await b.run(/only your own files: (.*)/.exec(refusal)[1])).toMatchObject({ code: 0, said: "" });
    expect(team.git("status", "--porcelain").trim()).toBe(left);
  });

  it("in a file that both have written may be committed after the other's turn, and never discarded", async () => {
    const { team, a, b } = await pair();
    await a.stop();
    await b.edit("a.ts", "of a", "of a and b");
    expect(await team.authors()).toEqual({ "a.ts": [a.name, b.name] });
    expect((await a.run("git commit -am x")).refusal).toContain(`${b.name}, who is still working`);
    expect((await b.run("git checkout a.ts")).refusal).toContain(a.name);
    expect(await b.run("git commit -qam x")).toMatchObject({ code: 0, said: "" });
  });

  it("can be adopted only after its turn, also in the command that then takes it", async () => {
    const { team, a, b } = await pair();
    expect(await b.run("signalbox adopt a.ts")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("still goes on"),
    });
    await a.stop();
    expect(await b.run("signalbox adopt a.ts && git stash -q && git stash pop -q")).toMatchObject({
      code: 0,
      said: "",
    });
    expect(await team.authors()).toEqual({ "a.ts": [b.name] });
    expect((await team.shell("signalbox adopt b.ts")).stderr).toContain("b.ts holds no uncommitted work");
  });

  it("is claimed when a command has changed it, until the turn ends", async () => {
    const { a, b } = await pair();
    await a.runHidden("echo generated > b.ts");
    expect((await b.edit("b.ts", "generated", "b")).refusal).toContain(a.name);
    expect(await b.heard()).toBe("");
    await a.stop();
    expect(await b.heard()).toBe("Signalbox: b.ts is free now. Read before you edit.");
    expect(await b.heard()).toBe("");
  });

  it("passes from a subagent that has ended to its parent", async () => {
    const { team, a, b } = await pair();
    const helper = await team.agent(team.root, a);
    await helper.write("helped.ts", WORK);
    await helper.end();
    expect((await b.run("rm helped.ts")).refusal).toContain(`helped.ts: ${a.name}`);
    expect(await a.run("rm helped.ts")).toMatchObject({ code: 0, said: "" });
  });

  it("is guarded without a hub", async () => {
    const { a, b } = await pair(FILES, `http://127.0.0.1:${await freePort()}`);
    expect((await b.edit("a.ts", "work", "b")).refusal).toContain(a.name);
    await a.stop();
    expect((await b.run("git checkout .")).refusal).toContain("adopt");
  });
});

describe("a whole-file write over a change that was not read", () => {
  it.each(["echo b > a.ts", "cp b.ts a.ts", "echo b | tee a.ts"])("is refused once: %s", async (command) => {
    const { a, b } = await pair();
    await a.stop();
    expect((await b.run(command)).refusal).toMatch(new RegExp(`${a.name}[^]*\\+ the work of a`));
    expect((await a.edit("a.ts", "work", "work")).refusal).toBeUndefined();
    await a.stop();
    expect((await b.run(command)).code).toBe(0);
    expect(await a.heard()).toContain("overwrote your uncommitted work in a.ts");
  });

  it.each([
    ["cat big.ts", false],
    ["sed -n '40,60p' big.ts", false],
    ["nl -ba big.ts | sed -n '1,55p'", false],
    ["head -20 big.ts", true],
    ["cat big.ts | wc -l", true],
  ])("after %j: refused is %s", async (command, isRefused) => {
    const { a, b } = await pair();
    await a.edit("big.ts", "line 50;", "a;");
    await a.stop();
    await b.run(command);
    expect(Boolean((await b.write("big.ts", "b\n")).refusal)).toBe(isRefused);
  });
});

describe("a reader", () => {
  it("is told once for each reading, also of a change that was committed at once", async () => {
    const { a, b } = await pair();
    await b.read("b.ts");
    await b.run("cat big.ts");
    await a.edit("b.ts", "old", "new");
    await a.edit("b.ts", "new", "newer");
    expect(await b.heard()).toBe(
      `Signalbox: ${a.name} changed b.ts after you read it. Read again before you rely on it.`,
    );
    await a.runHidden("echo more >> b.ts && echo more >> big.ts && git commit -qm x big.ts");
    expect(await b.heard()).toMatch(/^Signalbox: \S+ changed big.ts after you read it/);
    expect(await b.heard()).toBe("");
  });
});

describe("harm that nobody foresaw", () => {
  it("is told to both with a command that undoes it, and the work keeps its author", async () => {
    const { team, a, b } = await pair();
    for (const number of [1, 2, 3, 4, 5]) await a.write(`src/${number}.ts`, WORK);
    await a.run("rm b.ts");
    const { said } = await b.runHidden("git reset -q --hard && git clean -qfd");
    expect(said).toContain(`your call removed ${a.name}'s uncommitted work in`);
    expect(commandIn(await a.heard())).toBe(commandIn(said));
    expect(await b.run(commandIn(said))).toMatchObject({ code: 0, said: "" });
    expect(team.git("status", "--porcelain")).toBe(" M a.ts\n D b.ts\n?? src/\n");
    expect(new Set(Object.values(await team.authors()).flat())).toEqual(new Set([a.name]));
    expect(await a.heard()).toBe("");
    const kinds = (
      await world.peer.call("work.incidents", { repository: team.git("config", "signalbox.repository").trim() })
    ).map(({ kind }) => kind);
    expect(kinds).toEqual(["restored", "harmed"]);
  });

  it("is not seen in a script that leaves the other's lines, commits them or brings them back", async () => {
    const { team, a, b } = await pair();
    await a.edit("big.ts", "line 50;", "a;");
    await a.stop();
    expect((await b.runHidden("echo more >> big.ts")).said).toBe("");
    expect(await team.authors()).toEqual({ "a.ts": [a.name], "big.ts": [a.name, b.name] });
    expect((await b.runHidden("git switch -qc side && git commit -qam x && git switch -q main")).said).toBe("");
    expect(await a.heard()).toBe("");
  });

  it("leaves its author to work that is stashed, and popped onto a file that has moved on", async () => {
    const { team, a, b } = await pair();
    await a.edit("big.ts", "line 50;", "a;");
    await a.run("git stash -q");
    await b.run("sed -i 's/line 1;/b;/' big.ts && git commit -qam b");
    expect((await b.run("git stash pop -q")).said).toBe("");
    expect(await team.authors()).toEqual({ "a.ts": [a.name], "big.ts": [a.name] });
  });

  it("to the person's work is told to an agent that is alone", async () => {
    const team = createTeam(world.hub.url);
    const a = await team.agent();
    team.write("a.ts", WORK);
    expect((await a.edit("a.ts", "of a", "of the person")).said).toBe("");
    team.write("b.ts", WORK);
    const { said } = await a.run("git checkout b.ts");
    expect(said).toContain("removed your user's uncommitted work in b.ts");
    await team.shell(commandIn(said));
    expect(team.read("b.ts")).toBe(WORK);
  });

  it("is told when a commit hook rolls back an edit that was made while it had set work aside", async () => {
    const { team, a } = await pair();
    team.git("checkout", "a.ts");
    await a.edit("a.ts", "old a\n", "meanwhile\n");
    team.write("a.ts", WORK);
    await team.shell(commandIn((await a.run("true")).said));
    expect(team.read("a.ts")).toBe("meanwhile\n");
  });
});

describe("whose change it is", () => {
  it("is uncertain in calls that overlap, unless one names the file", async () => {
    const { team, a, b } = await pair();
    const [first, second] = [
      await a.begin({ kind: "shell", command: "make" }),
      await b.begin({ kind: "shell", command: "make > log.txt" }),
    ];
    for (const file of ["made.ts", "log.txt"]) team.write(file, "made\n");
    await first.finish();
    await second.finish();
    expect(await team.authors()).toEqual({
      "a.ts": [a.name],
      "log.txt": [b.name],
      "made.ts": [[a.name, b.name].sort()],
    });
    const third = await team.agent();
    expect((await third.edit("made.ts", "made", "c")).refusal).toContain("may have changed made.ts");
    await Promise.all([a.stop(), b.stop()]);
    for (const agent of [a, b, third]) expect((await agent.run("rm made.ts")).refusal).toContain("made.ts");
  });

  it("is certain in an edit that another's command saw half done", async () => {
    const { team, a, b } = await pair();
    const edit = await a.begin({ kind: "edit", files: [{ path: join(team.root, "new.ts"), how: "replace" }] });
    const command = await b.begin({ kind: "shell", command: "make" });
    team.write("new.ts", "half\n");
    await command.finish();
    team.write("new.ts", "half\nwhole\n");
    await edit.finish();
    expect((await a.run("rm new.ts")).refusal).toBeUndefined();
  });

  it("is uncertain in a call that was declined, and certain in one that another's hook looked into", async () => {
    const { team, a, b } = await pair();
    const running = await b.begin({ kind: "shell", command: "make" });
    team.write("made.ts", "made\n");
    expect((await team.authors())["made.ts"]).toEqual([[b.name]]);
    await running.finish();
    await b.begin({ kind: "shell", command: "make" });
    team.write("notes.md", "the person's\n");
    await b.stop();
    team.write("later.md", "the person's\n");
    expect(await team.authors()).toEqual({
      "a.ts": [a.name],
      "made.ts": [b.name],
      "notes.md": [[b.name]],
      "later.md": [null],
    });
  });

  it("is uncertain while a background command may run", async () => {
    const { team, a, b } = await pair();
    await b.run("true & wait");
    team.write("first.md", "x\n");
    await b.run("true &");
    team.write("second.md", "x\n");
    await a.edit("b.ts", "old", "new");
    await b.end();
    team.write("third.md", "x\n");
    expect(await team.authors()).toEqual({
      "a.ts": [a.name],
      "b.ts": [a.name],
      "first.md": [null],
      "second.md": [[b.name]],
      "third.md": [null],
    });
  });
});

describe("restore", () => {
  it("gives the same bytes and mode for CRLF, binary files, links and odd names", async () => {
    const { team, a } = await pair({ ...FILES, ".gitattributes": "* text=auto\n" });
    const bytes = Buffer.from([0, 255, 13, 10, 128]);
    const names = ["crlf.txt", "bin ary", "qu\"o'te\n$(x)", "-dash", "ü/数据.ts", ":(glob)*"];
    const notUtf8 = Buffer.concat([Buffer.from(`${team.root}/caf`), Buffer.of(0xe9)]);
    for (const name of names) team.write(name, name === "crlf.txt" ? "a\r\nb\r\n" : bytes);
    writeFileSync(notUtf8, bytes);
    chmodSync(join(team.root, "bin ary"), 0o750);
    symlinkSync("nowhere/at all", join(team.root, "link"));

    const { said } = await a.run("git clean -qfd");
    expect(await team.shell(commandIn(said))).toMatchObject({ code: 0, stderr: "" });
    expect(team.read("crlf.txt")).toBe("a\r\nb\r\n");
    for (const file of [...names.slice(1).map((name) => join(team.root, name)), notUtf8])
      expect(readFileSync(file)).toEqual(bytes);
    expect(lstatSync(join(team.root, "bin ary")).mode & 0o777).toBe(0o750);
    expect(readlinkSync(join(team.root, "link"))).toBe("nowhere/at all");
  });

  it("saves what it replaces, and goes back to any version in the history", async () => {
    const { team, a } = await pair();
    team.write("a.ts", "unseen\n");
    await team.json("restore a.ts");
    expect(team.read("a.ts")).toBe(WORK);
    const history = await team.json("history a.ts");
    expect(history.map(({ agent }) => agent)).toEqual([a.name, null, a.name, null]);
    await team.json(`restore a.ts --version ${history[1].id}`);
    expect(team.read("a.ts")).toBe("unseen\n");
    expect((await team.shell(`signalbox restore a.ts --stdout --version ${history[3].id}`)).stdout).toBe("old a\n");
    await expect(team.json("restore a.ts --agent nobody")).rejects.toThrow("a.ts has no saved version by nobody");
    await expect(team.json("restore a.ts b.ts")).rejects.toThrow("b.ts has no earlier version");
    expect(team.read("a.ts")).toBe("unseen\n");
  });

  it("works in a repository with no commit, a submodule, a sparse checkout and a merge in progress", async () => {
    const team = createTeam(world.hub.url, { ...FILES, "far/away.ts": "far\n" });
    const setUp = await team.shell(`
      git init -q ../fresh && git clone -q . ../library && git -C ../library remote remove origin &&
      git -c protocol.file.allow=always submodule -q add ../library lib && git commit -qm lib &&
      git switch -qc side && echo side > b.ts && git commit -qam side && git switch -q main &&
      echo main > b.ts && git commit -qam main && git sparse-checkout set near && ! git merge side`);
    expect(setUp.code, setUp.stderr).toBe(0);
    for (const [cwd, file] of [
      [join(team.folder, "fresh"), "first.ts"],
      [team.root, "lib/a.ts"],
      [team.root, "b.ts"],
    ]) {
      const [a, b] = [await team.agent(cwd), await team.agent(cwd)];
      await a.write(file, WORK);
      expect((await team.authors(cwd))[file], file).toContain(a.name);
      await team.shell(commandIn((await b.runHidden(`echo gone > ${file}`)).said), cwd);
      expect(readFileSync(join(cwd, file), "utf8"), file).toBe(WORK);
      await Promise.all([a.end(), b.end()]);
    }
    expect(Object.keys(await team.authors()).sort()).toEqual(["b.ts", "lib/a.ts"]);
  });
});

describe("the journal", () => {
  it("leaves out a flood of files and a huge one, says so once, and saves the rest", async () => {
    const { team, a } = await pair();
    const running = await a.begin({ kind: "shell", command: "make" });
    for (let number = 0; number < 2500; number++) team.write(`src/made/${number % 50}/${number}.js`, "");
    team.write("src/kept.ts", WORK);
    team.write("huge.bin", "");
    truncateSync(join(team.root, "huge.bin"), 2 ** 30);
    const said = await running.finish();
    expect(said).toMatch(/changed in src\/made\/ are not saved.* 2000 at once.*20 MiB a file.*huge\.bin/s);
    expect((await a.run("true")).said).toBe("");
    expect(Object.keys(await team.authors()).sort()).toEqual(["a.ts", "huge.bin", "src/kept.ts"]);
  });

  it("says once that it cannot be written, and blocks nothing", async () => {
    const { team, b } = await pair();
    const folder = join(team.env.SIGNALBOX_DATA, "journal");
    rmSync(folder, { recursive: true });
    writeFileSync(folder, "");
    const { refusal, said } = await b.edit("b.ts", "old", "new");
    expect(refusal).toBeUndefined();
    expect(said).toContain(`cannot write its journal in ${folder}`);
    expect(await b.run("git commit -qm x b.ts")).toMatchObject({ code: 0, said: "" });
  });

  it("neither saves nor claims an ignored file", async () => {
    const { team, a, b } = await pair();
    await a.write(".env", "SECRET=1\n");
    expect(await b.write(".env", "SECRET=2\n")).toEqual({ said: "" });
    expect(await team.json("history .env")).toEqual([]);
  });
});

describe("a claim", () => {
  it("on lines lets its holder edit those, and no others", async () => {
    const { team, a, b } = await pair({ ...FILES, "big.ts": numbered(100).replaceAll("\n", "\r\n") });
    await team.shell(`signalbox claim 'big.ts#L1-20' --as ${a.name}`);
    expect((await a.edit("big.ts", "line 20;", "a;")).refusal).toBeUndefined();
    expect((await team.shell(`signalbox claim 'big.ts#L60-80' --as ${b.name}`)).code).toBe(0);
    expect((await b.edit("big.ts", "line 70;", "b;")).refusal).toBeUndefined();
    expect((await b.edit("big.ts", "line 80;\nline 81;", "b;")).refusal).toContain(a.name);
  });

  it("is one for both spellings where git ignores case", async () => {
    const { team, a, b } = await pair();
    team.git("config", "core.ignorecase", "true");
    await a.begin({ kind: "edit", files: [{ path: "ui/Button.tsx", how: "replace" }] });
    expect((await b.write("UI/button.tsx", "b\n")).refusal).toContain(a.name);
    expect((await b.write("A.ts", "b\n")).refusal).toContain(a.name);
  });
});
