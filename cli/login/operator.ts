// The operator's side: the admin token, which a deploy saves on the machine that ran it.

import { join } from "node:path";
import { Client } from "../../lib/client/index.ts";
import type { NewInvite, WorkspaceSummary } from "../../schema/access.ts";
import { localUrl } from "../environment.ts";
import { timeInWords } from "../times.ts";
import { hubAddress } from "./address.ts";
import { tokenFrom } from "./profile.ts";
import { configFolder, readJson, writePrivate } from "./store.ts";

export interface Deployment {
  /** The id of its D1 database, which is known before its address is. */
  database: string;
  url?: string;
  adminToken: string;
}

export const deploymentsPath = (): string => join(configFolder(), "deployments.json");

/** The latest first. */
export const savedDeployments = (): Deployment[] => readJson(deploymentsPath()) ?? [];

export function saveDeployment(deployment: Deployment): void {
  const others = savedDeployments().filter(({ database }) => database !== deployment.database);
  writePrivate(deploymentsPath(), `${JSON.stringify([deployment, ...others], null, 2)}\n`);
}

export class Operator {
  readonly url: string;
  readonly #client: Client;

  constructor(url: string, adminToken: string) {
    this.url = url;
    this.#client = new Client({ url, token: adminToken });
  }

  /** Never the hub of a saved login, which may be somebody else's and must not see the admin token. */
  static find(address: string | undefined): Operator {
    const url = address ? hubAddress(address) : undefined;
    const given = tokenFrom("SIGNALBOX_ADMIN_TOKEN");
    if (given) return new Operator(url ?? localUrl(), given);
    const saved = savedDeployments().find((each) => each.url && each.url === (url ?? each.url));
    if (saved?.url) return new Operator(saved.url, saved.adminToken);
    throw new Error("This needs the hub's admin token. Set SIGNALBOX_ADMIN_TOKEN, or run it where you deployed.");
  }

  workspaces(): Promise<WorkspaceSummary[]> {
    return this.#ask("", {});
  }

  createWorkspace(name: string): Promise<NewInvite> {
    return this.#ask("", { method: "POST", body: JSON.stringify({ name }) });
  }

  inviteOwner(workspace: string): Promise<NewInvite> {
    return this.#ask(`/${encodeURIComponent(workspace)}/invites`, { method: "POST" });
  }

  async #ask<Answer>(path: string, init: RequestInit): Promise<Answer> {
    const signal = AbortSignal.timeout(30_000);
    return (await this.#client.fetch(`/admin/workspaces${path}`, { ...init, signal })).json();
  }
}

/** The invite stands apart from the page's address, which a browser would keep in its history. */
export const describeInvite = (url: string, { invite, role, expires_at }: NewInvite): string =>
  [
    `An invite for one ${role}, good until ${timeInWords(expires_at)}. To use it, run:`,
    "",
    `  signalbox join ${url} ${invite}`,
    "",
    `or paste it at ${url}/join`,
  ].join("\n");
