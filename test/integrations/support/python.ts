// A Python environment with what the examples and the tests need.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/hub.ts";

const FOLDER = join(ROOT, ".wrangler/python");
export const PYTHON_BIN = join(FOLDER, "bin");
export const PYTHON = join(PYTHON_BIN, "python");

export function setup() {
  if (!existsSync(PYTHON)) execFileSync("python3", ["-m", "venv", FOLDER], { stdio: "inherit" });
  const requirements = join(ROOT, "test/integrations/requirements.txt");
  execFileSync(PYTHON, ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", requirements], {
    stdio: "inherit",
  });
}
