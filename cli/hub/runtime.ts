import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { ACCESS_LIMITS } from "../../schema/login.ts";
import { tokenFrom } from "../login/profile.ts";
import { writePrivate } from "../login/store.ts";
import { ownName } from "../own-name.ts";

/** The same as wrangler.toml's; a test holds them together. */
export const COMPATIBILITY_DATE = "2026-12-01";
export const COMPATIBILITY_FLAGS = ["global_fetch_strictly_public"];
export const DURABLE_OBJECTS = { WORKSPACES: "Workspace", PATH_INDEXES: "PathIndex" };

const DIST = fileURLToPath(new URL("dist/", import.meta.resolve("signalbox/package.json")));

export interface RuntimeOptions {
  port: number;
  folder: string;
  variables: Record<string, string>;
  /** The variables of the gateway through which it serves other machines. Such a hub is never open. */
  gateway?: Record<string, string> | undefined;
}

/** A hub's secret is made on its first start, and kept with its data unless the operator gives one. */
function secretFor({ folder, variables }: RuntimeOptions): { SIGNALBOX_SECRET?: string } {
  const { SIGNALBOX_SECRET: given } = variables;
  if (given && given.length < ACCESS_LIMITS.shortestHubSecret) {
    throw new Error(`SIGNALBOX_SECRET needs at least ${ACCESS_LIMITS.shortestHubSecret} random characters.`);
  }
  if (given) return {};
  const path = join(folder, "hub.secret");
  if (!existsSync(path)) writePrivate(path, randomBytes(32).toString("hex"));
  return { SIGNALBOX_SECRET: readFileSync(path, "utf8").trim() };
}

/** The Worker's code as Miniflare takes it, with no bindings. */
export function builtWorker() {
  const root = join(DIST, "worker");
  const wasm = readdirSync(root).filter((file) => file.endsWith(".wasm"));
  return {
    compatibilityDate: COMPATIBILITY_DATE,
    compatibilityFlags: COMPATIBILITY_FLAGS,
    modulesRoot: root,
    modules: [
      { type: "ESModule" as const, path: join(root, "index.js") },
      ...wasm.map((file) => ({ type: "CompiledWasm" as const, path: join(root, file) })),
    ],
  };
}

/** Runs the built Worker on workerd, on loopback, with its data in `folder`. */
export function createRuntime({ port, folder, variables, gateway }: RuntimeOptions): Miniflare {
  // Refuses an admin token that no header could carry.
  tokenFrom("SIGNALBOX_ADMIN_TOKEN", variables);
  const hub = {
    // Stored data is found by this name, so it must never change.
    name: "signalbox",
    ...builtWorker(),
    durableObjects: Object.fromEntries(
      Object.entries(DURABLE_OBJECTS).map(([binding, className]) => [binding, { className, useSQLite: true }]),
    ),
    d1Databases: { DIRECTORY: "signalbox" },
    serviceBindings: { ASSETS: "dashboard" },
    bindings: {
      ...variables,
      ...secretFor({ port, folder, variables }),
      SIGNALBOX_LOCAL: String(!gateway),
      SIGNALBOX_PERSON: ownName(),
      SIGNALBOX_PUBLIC_URL: "",
      SIGNALBOX_DATA_FOLDER: gateway ? "" : folder,
      ...gateway,
    },
  };
  // A Worker of its own, so that every request meets the hub's Host check, and none pays for the asset router.
  const dashboard = {
    name: "dashboard",
    compatibilityDate: COMPATIBILITY_DATE,
    modules: true as const,
    script: "export default { fetch: (request, env) => env.FILES.fetch(request) };",
    assets: { directory: join(DIST, "public"), binding: "FILES" },
  };
  return new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port,
      cf: false,
      resourcePersistencePath: folder,
      handleStructuredLogs: ({ message }) => void process.stderr.write(`${message}\n`),
      workers: [hub, dashboard],
    }),
  );
}
