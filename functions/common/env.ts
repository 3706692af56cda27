import type { PathIndexObject, WorkspaceObject } from "./objects.ts";

/** The Worker's bindings and variables. wrangler.toml and cli/hub/runtime.ts each provide them. */
export type Env = {
  WORKSPACES: DurableObjectNamespace<WorkspaceObject>;
  PATH_INDEXES: DurableObjectNamespace<PathIndexObject>;
  DIRECTORY: D1Database;
  ASSETS: Fetcher;
  /** "true" on a hub that listens on loopback alone. Anything else leaves the hub closed. */
  SIGNALBOX_LOCAL?: string;
  /** The origin that clients dial, on a hub that `signalbox serve` offers to other machines. */
  SIGNALBOX_PUBLIC_URL?: string;
  /** The header in which such a hub's gateway gives the caller's address. */
  SIGNALBOX_ADDRESS_HEADER?: string;
  /** Lets the operator make workspaces and invite their owners. */
  SIGNALBOX_ADMIN_TOKEN?: string;
  /** What the hub derives its signing keys from. Without it nobody can log in. */
  SIGNALBOX_SECRET?: string;
  /** Where a hub on loopback keeps its data, for its errors. */
  SIGNALBOX_DATA_FOLDER?: string;
  /** The name under which the person at this machine writes, on a hub on loopback. */
  SIGNALBOX_PERSON?: string;
  /** The hosts that a closed hub's webhooks may call, with commas between them. */
  SIGNALBOX_WEBHOOK_HOSTS?: string;
  SIGNALBOX_RETENTION_DAYS?: string;
  SIGNALBOX_RATE_LIMIT?: string;
};

export type HubEnv = { Bindings: Env };

export const isLocal = (env: Env): boolean => env.SIGNALBOX_LOCAL === "true";

/** An open hub has one workspace and no login. */
export const isOpen = (env: Env): boolean => isLocal(env) && !env.SIGNALBOX_ADMIN_TOKEN;
