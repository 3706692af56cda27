import { randomBytes } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";

const PATH = ".dev.vars";

/**
 * Makes `wrangler dev` a local hub. Wrangler reads this file for `dev` alone and uploads none of it, which is why these
 * variables are not in wrangler.toml. A file that is there is the developer's, and stays as it is.
 */
export function writeDevVars(): void {
  if (existsSync(PATH)) return;
  const lines = [
    "# Read by `wrangler dev` alone. Add SIGNALBOX_ADMIN_TOKEN to close the hub.",
    "SIGNALBOX_LOCAL=true",
    `SIGNALBOX_SECRET=${randomBytes(32).toString("hex")}`,
  ];
  writeFileSync(PATH, `${lines.join("\n")}\n`, { mode: 0o600 });
}
