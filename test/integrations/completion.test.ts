// Tab in real shells, each set up with the line that the manual gives for it and with nothing else.
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll, describe, expect, it } from "vitest";
import { CLI, ROOT, removeFolder, temporaryFolder } from "../support/hub.ts";

const home = temporaryFolder();
afterAll(() => removeFolder(home));
mkdirSync(join(home, "bin"));
symlinkSync(CLI, join(home, "bin/signalbox"));
writeFileSync(join(home, "plan.md"), "");

const manual = readFileSync(join(ROOT, "docs/getting-started.md"), "utf8");
for (const [, file, line] of manual.matchAll(/^\| (?:zsh|fish) +\| `~\/(\S+)` +\| `(.+)` +\|$/gm)) {
  mkdirSync(dirname(join(home, file)), { recursive: true });
  writeFileSync(join(home, file), `${line.replace("\\|", "|")}\n`);
}

const env = { HOME: home, TERM: "xterm", PATH: [join(home, "bin"), process.env.PATH].join(delimiter) };
const run = async (shell, ...args) =>
  (await promisify(execFile)(shell, args, { cwd: home, env, timeout: 60_000 })).stdout;

/** Zsh completes only at a terminal. The line is typed there, and then printed in place of being run. */
const TYPE_IN_ZSH = `zmodload zsh/zpty
zpty shell zsh -i
zpty -w shell 'PS1="READY$((1+1))"'
zpty -r shell line '*READY2*'
zpty -w -n shell "$1"$'\\t\\C-aprint -r RESULT$((1+1)) \\n'
zpty -r shell line '*RESULT2*'
zpty -r shell line $'*\\n'
print -r -- $line`;

const lastWord = {
  zsh: async (line) => (await run("zsh", "-fc", TYPE_IN_ZSH, "zsh", line)).trim().split(" ").at(-1),
  fish: async (line) => (await run("fish", "-c", "complete --do-complete $argv[1]", line)).split(/[\t\n]/)[0],
};

describe.each(Object.keys(lastWord))("%s", (shell) => {
  it.each([
    ["signalbox rules di", "disable"],
    ["signalbox tasks add --pri", "--priority"],
    ['signalbox tasks add "two words" --priority h', "high"],
    ["signalbox call messages.sen", "messages.send"],
    ["signalbox tasks import pl", "plan.md"],
  ])("completes %s", async (line, word) => {
    expect(await lastWord[shell](line)).toBe(word);
  });
});
