// `npm run test:clients`: installs the pinned clients, then runs the tests in a network that has only loopback.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, PROGRAMS } from "./support/programs.ts";

function refuse(reason) {
  console.error(`The real clients were not run: ${reason}`);
  process.exit(1);
}

function install() {
  const releases = Object.values(PROGRAMS).map(({ release }) => release);
  const [mark, wanted] = [join(CACHE, "installed"), releases.join("\n")];
  if (existsSync(mark) && readFileSync(mark, "utf8") === wanted) return;
  mkdirSync(CACHE, { recursive: true });
  // These two put their program in place with an install script.
  const allowScripts = { "@anthropic-ai/claude-code": true, "opencode-ai": true };
  writeFileSync(join(CACHE, "package.json"), JSON.stringify({ private: true, allowScripts }));
  const args = ["install", "--prefix", CACHE, "--save-exact", "--no-audit", "--no-fund", "--loglevel=error"];
  const { status } = spawnSync("npm", [...args, ...releases], { cwd: CACHE, stdio: "inherit" });
  if (status !== 0) refuse(`npm could not install them into ${CACHE}.`);
  writeFileSync(mark, wanted);
}

const unshare = [...(process.getuid?.() === 0 ? [] : ["--map-root-user"]), "--net"];
const trial = spawnSync("unshare", [...unshare, "ip", "link", "set", "lo", "up"], { encoding: "utf8" });
if (trial.status !== 0) {
  const cause = trial.error?.message ?? trial.stderr.trim();
  refuse(`they must not reach the network, which takes Linux, "unshare --net" and "ip" (${cause}).`);
}
if (spawnSync("tmux", ["-V"]).status !== 0) refuse("their terminals need tmux.");
install();

const vitest = ["vitest", "run", "--config", "test/clients/vitest.config.ts", ...process.argv.slice(2)];
const script = 'ip link set lo up && exec "$@"';
process.exit(spawnSync("unshare", [...unshare, "sh", "-c", script, "sh", ...vitest], { stdio: "inherit" }).status ?? 1);
