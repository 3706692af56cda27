// The scratch repositories in which the scripted agents work.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const REPOSITORIES: Record<string, Record<string, string>> = {
  shop: {
    "src/cart.ts":
      "export function total(items) {\n  const sum = items.reduce((all, item) => all + item.price, 0);\n  return sum;\n}\n",
    "src/api.ts": "export const ROUTES = ['/cart'];\n",
    "src/search.ts": "export const search = () => [];\n",
    "src/tax.ts": "export const RATE = 0;\n",
    "src/orders.sql": "create table orders (id integer);\n",
    "generate.cjs": "require('node:fs').writeFileSync('src/api.ts', 'export const ROUTES = [];\\n');\n",
  },
  billing: { "src/invoice.ts": "export const FORMAT = 'html';\n", "README.md": "# Billing\n" },
};

/** The branches of `shop` that have a worktree of their own. */
const WORKTREES = ["discounts", "tax", "orders"];

export class Stage {
  readonly folder: string;
  readonly data: string;
  /** Holds none of the user's settings, so that neither their git configuration nor their own hub is touched. */
  readonly env: NodeJS.ProcessEnv;

  constructor(folder: string) {
    this.folder = folder;
    this.data = join(folder, "data");
    const { PATH, SystemRoot, TMPDIR, TEMP } = process.env;
    const home = { HOME: folder, USERPROFILE: folder, SIGNALBOX_CONFIG: join(folder, "config") };
    this.env = { PATH, SystemRoot, TMPDIR, TEMP, ...home, GIT_CONFIG_NOSYSTEM: "1", SIGNALBOX_DATA: this.data };
  }

  build(url: string): void {
    this.env.SIGNALBOX_URL = url;
    writeFileSync(join(this.folder, ".gitconfig"), "[user]\nname = Demo\nemail = demo@example.com\n");
    for (const [name, files] of Object.entries(REPOSITORIES)) {
      for (const [path, text] of Object.entries(files)) {
        mkdirSync(dirname(join(this.folder, name, path)), { recursive: true });
        writeFileSync(join(this.folder, name, path), text);
      }
      this.#git(name, "init", "--initial-branch=main");
      this.#git(name, "config", "signalbox.repository", `demo/${name}`);
      this.#git(name, "add", "--all");
      this.#git(name, "commit", "--message=Start");
    }
    for (const branch of WORKTREES) this.#git("shop", "worktree", "add", "-b", branch, `../shop-${branch}`);
  }

  /** Ends the background process that the hooks have started, which would otherwise write here again. */
  remove(): void {
    const hooks = join(this.data, "hooks");
    for (const name of existsSync(hooks) ? readdirSync(hooks) : []) {
      try {
        const pid = name.endsWith(".pid") && Number(readFileSync(join(hooks, name), "utf8"));
        if (pid) process.kill(pid, "SIGKILL");
      } catch {
        // It has ended already.
      }
    }
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  #git(repository: string, ...args: string[]): void {
    try {
      execFileSync("git", args, { cwd: join(this.folder, repository), env: this.env, stdio: "pipe" });
    } catch (error) {
      throw new Error(`The demo needs git, which failed: ${(error as Error).message}`);
    }
  }
}
