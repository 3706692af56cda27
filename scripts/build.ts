// Builds everything that the package ships into dist/.

import { rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildCli } from "./build/cli.ts";
import { buildDashboard } from "./build/dashboard.ts";
import { writeDevVars } from "./build/dev-vars.ts";
import { buildHook } from "./build/hook.ts";
import { buildLibraries } from "./build/libraries.ts";
import { buildLoginScript } from "./build/login-script.ts";
import { buildMiniflare } from "./build/miniflare.ts";
import { buildWorker } from "./build/worker.ts";
import { writeOpenApi } from "./openapi/document.ts";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

await buildLibraries();
await Promise.all([buildWorker(), buildCli(), buildMiniflare(), buildHook(), buildDashboard(), buildLoginScript()]);
writeOpenApi();
writeDevVars();

writeFileSync("dist/built-at", new Date().toISOString());
