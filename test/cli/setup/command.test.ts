import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { CLIENT_NAMES } from "../../../cli/clients/index.ts";
import { CLI } from "../../support/hub.ts";
import { createProject } from "../../support/project.ts";

/** Its PATH has git and nothing else, so that no client of the developer's is found. */
function newProject() {
  const project = createProject();
  onTestFinished(project.remove);
  const bin = join(project.folder, "bin");
  fs.mkdirSync(bin);
  fs.symlinkSync(execFileSync("sh", ["-c", "command -v git"], { encoding: "utf8" }).trim(), join(bin, "git"));
  const setup = (args = [], env = {}) => project.cli(["setup", ...args], { PATH: bin, ...env });
  const snapshot = () =>
    Object.fromEntries(
      fs
        .readdirSync(project.folder, { recursive: true })
        .filter((path) => fs.lstatSync(join(project.folder, path)).isFile() && !path.startsWith("home/.signalbox"))
        .map((path) => [path, fs.readFileSync(join(project.folder, path), "latin1")]),
    );
  return { ...project, bin, setup, snapshot };
}

const added = (before, after) => Object.keys(after).filter((path) => !(path in before));

describe("signalbox setup", () => {
  it("finds clients by their folder or program, shows its changes, repeats safely and removes them", async () => {
    const project = newProject();
    fs.mkdirSync(join(project.home, ".claude"));
    fs.writeFileSync(join(project.bin, "gemini"), "");
    project.write(".codex/config.toml", 'model = "x"\n');
    const before = project.snapshot();

    expect((await project.setup(["--dry-run"])).stdout).toMatch(
      /\.claude\/settings\.json\n {2}add 11 of Signalbox's tools.*add hooks: SessionStart.*home\/\.signalbox\/bin\/signalbox-hook/s,
    );
    expect(project.snapshot()).toEqual(before);
    expect(await project.setup()).toMatchObject({ code: 0, stdout: expect.stringContaining("Changed 11 files.") });
    const after = project.snapshot();
    expect(added(before, after).sort()).toEqual(
      [
        ".claude/settings.json",
        ".claude/settings.local.json",
        ".codex/hooks.json",
        ".gemini/settings.json",
        ".git/hooks/post-checkout",
        ".git/hooks/pre-commit",
        ".mcp.json",
      ].map((path) => `repository/${path}`),
    );
    expect((await project.setup()).stdout).toContain("Nothing was changed.");
    expect(project.snapshot()).toEqual(after);
    await project.setup(["--remove"]);
    expect(project.snapshot()).toEqual(before);
  });

  it("sets up for the user, where each client looks", async () => {
    const project = newProject();
    const before = project.snapshot();
    const env = { CODEX_HOME: join(project.home, "codex") };
    await project.setup([...CLIENT_NAMES, "--user"], env);
    expect(added(before, project.snapshot()).sort().join(" ").replaceAll("home/", "")).toBe(
      ".claude.json .claude/settings.json .config/opencode/opencode.json .config/opencode/plugins/signalbox.js " +
        ".copilot/hooks/signalbox.json .copilot/mcp-config.json .cursor/hooks.json .cursor/mcp.json " +
        ".gemini/settings.json .qwen/settings.json codex/config.toml codex/hooks.json",
    );
    expect(JSON.parse(project.snapshot()["home/.cursor/hooks.json"]).version).toBe(1);
    await project.setup(["--user", "--remove"], env);
    expect(project.snapshot()).toEqual(before);
  });

  it.each([
    ["a byte-order mark", (text) => Buffer.from(`\ufeff${text}`)],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ])("keeps %s, comments, line endings, the file's mode and a link to it", async (_, encode) => {
    const project = newProject();
    const [start, end] = ['{\r\n    // Café\r\n    "theme": "dark"', "\r\n}\r\n"];
    project.write("dotfiles/gemini.json", encode(start + end), { mode: 0o600 });
    fs.mkdirSync(join(project.root, ".gemini"));
    fs.symlinkSync("../dotfiles/gemini.json", join(project.root, ".gemini/settings.json"));
    const target = join(project.root, "dotfiles/gemini.json");

    await project.setup();
    const head = encode(`${start},\r\n    "mcpServers": {\r\n`);
    expect(fs.readFileSync(target).subarray(0, head.length)).toEqual(head);
    expect(fs.statSync(target).mode & 0o777).toBe(0o600);
    await project.setup(["--remove"]);
    expect(fs.readFileSync(target)).toEqual(encode(start + end));
  });

  it("leaves a file that it cannot read untouched, says why, and does the rest", async () => {
    const project = newProject();
    project.write(".claude/settings.json", '{"hooks": {');
    project.write(".codex/config.toml", Buffer.from('name = "café"\n', "latin1"));
    project.write(".cursor/mcp.json", "{}", { mode: 0o444 });
    project.write(".gemini/settings.json", `{"a":${"[".repeat(200_000)}`);
    const { "repository/.git/info/exclude": _, ...before } = project.snapshot();

    const { code, stdout } = await project.setup(["--json"]);
    expect(code).toBe(1);
    expect(JSON.parse(stdout).files.flatMap(({ error }) => error ?? [])).toEqual([
      expect.stringContaining("not valid JSON"),
      expect.stringContaining("Save it as UTF-8"),
      "it is read-only",
      "it is nested too deeply",
    ]);
    expect(project.snapshot()).toMatchObject(before);
    expect(project.has(".mcp.json")).toBe(true);
  });

  it("prints the configuration for any other client", async () => {
    const project = newProject();
    for (const names of [[], ["zed"]]) {
      const { stdout } = await project.setup([...names, "--no-git-hook"]);
      expect(JSON.parse(/\{.*\}/s.exec(stdout)[0]).mcpServers.signalbox.args.at(-1)).toMatch(/signalbox mcp$/);
    }
    expect(project.has(".git/hooks/pre-commit")).toBe(false);
  });

  it("writes settings that name nothing on this machine, and that work with the command on the PATH alone", async () => {
    const project = newProject();
    await project.setup(["claude"]);
    for (const path of [".mcp.json", ".claude/settings.json", ".git/hooks/pre-commit"]) {
      for (const own of [project.home, dirname(CLI), process.execPath]) expect(project.read(path)).not.toContain(own);
    }

    fs.rmSync(join(project.home, ".signalbox"), { recursive: true });
    fs.symlinkSync(join(dirname(CLI), "signalbox-hook.cjs"), join(project.bin, "signalbox-hook"));
    const PATH = [project.bin, dirname(process.execPath), "/bin"].join(delimiter);
    expect((await project.agent("claude", { variables: { PATH } }).beforeEdit("a.ts")).warning).toContain("Signalbox");
  });

  it("keeps the server that Claude Code and Copilot CLI share until both are removed", async () => {
    const project = newProject();
    await project.setup(["claude", "copilot"]);
    await project.setup(["claude", "--remove"]);
    expect([project.has(".mcp.json"), project.has(".claude/settings.json")]).toEqual([true, false]);
    await project.setup(["copilot", "--remove"]);
    expect(project.has(".mcp.json")).toBe(false);
  });

  it("leaves alone a hooks folder that other repositories share", async () => {
    const project = newProject();
    project.git("config", "core.hooksPath", project.home);
    expect((await project.setup(["claude"])).stdout).toContain("core.hooksPath shares it");
    expect(fs.existsSync(join(project.home, "pre-commit"))).toBe(false);
  });
});
