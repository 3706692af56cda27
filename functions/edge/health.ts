import type { Handler } from "hono";
import { SECOND_MS } from "../../schema/time.ts";
import { VERSION } from "../../schema/version.ts";
import type { Health } from "../../schema/workspace.ts";
import { type HubEnv, isOpen } from "../common/env.ts";
import { authenticate } from "./authenticate.ts";
import { callWorkspace, requireWorkingStorage } from "./workspace-stub.ts";

// The clock stands at 0 while a Worker's modules load.
let startedAt: number | undefined;

/** A closed hub tells a stranger nothing of any workspace, and wakes none unless its storage has failed. */
export const health: Handler<HubEnv> = async (c) => {
  startedAt ??= Date.now();
  await requireWorkingStorage(c.env);
  const open = isOpen(c.env);
  const stats = open
    ? await callWorkspace(c.env, await authenticate(c.req.raw, c.env), "workspace.stats", {})
    : undefined;
  const uptime = (Date.now() - startedAt) / SECOND_MS;
  return c.json({
    status: "ok",
    name: "signalbox",
    version: VERSION,
    open,
    uptime,
    agents: stats?.agents,
  } satisfies Health);
};
