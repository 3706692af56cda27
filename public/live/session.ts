// Who is looking at the page, and how they get in.
import { computed, signal } from "@preact/signals";
import { Refusal, type Self, type TokenSource } from "../../lib/client/index.ts";
import type { Account } from "../../lib/login/index.ts";
import type { Health } from "../../schema/workspace.ts";
import { setClock } from "./clock.ts";
import { connect, hub } from "./hub.ts";
import { about, Query } from "./query.ts";
import { stored } from "./stored.ts";

type Stage = { name: "starting" | "in" } | { name: "login"; notice?: string } | { name: "failed"; error: unknown };

export const stage = signal<Stage>({ name: "starting" });

export const viewer = new Query<Self>({ load: () => hub.call("identities.me"), staleAfter: about("identity.updated") });
export const isOwner = computed(() => viewer.data.value?.role === "owner");
export const canWrite = computed(() => isOwner.value || viewer.data.value?.role === "member");

/** The key that the passphrase gave. It stays with this tab, so that a reload and a token's renewal need no typing. */
const kept = stored("account", "sessionStorage");

export function endLogin(notice: string): void {
  kept.value = "";
  stage.value = { name: "login", notice };
}

function onRefused(error: unknown): void {
  if (!(error instanceof Refusal && error.code === "UNAUTHORIZED")) stage.value = { name: "failed", error };
  else if (stage.value.name !== "login") endLogin("Your login has ended. Log in again to go on.");
}

async function enter(token: TokenSource | undefined): Promise<void> {
  await connect(token, onRefused);
  viewer.data.value = await hub.call("identities.me");
  stage.value = { name: "in" };
}

/** Throws, and keeps nothing, if the hub does not know the account's key. */
export async function enterAs(account: Account): Promise<void> {
  const token = (await import("../../lib/login/index.ts")).tokenSource(account);
  await token();
  kept.value = JSON.stringify({ ...account, secret: [...account.secret] });
  await enter(token);
}

export async function start(): Promise<void> {
  try {
    const response = await fetch("/health");
    const health: Health & { error?: string } = await response.json();
    if (!response.ok) throw new Error(health.error);
    setClock(response.headers.get("date"));
    if (health.open) return await enter(undefined);
    if (kept.value === "" || location.pathname === "/join") {
      stage.value = { name: "login" };
      return;
    }
    const { secret, ...login } = JSON.parse(kept.value);
    await enterAs({ ...login, secret: Uint8Array.from(secret) });
  } catch (error) {
    onRefused(error);
  }
}

/** The page is loaded afresh, so that nothing of the workspace stays in its memory. */
export async function logOut(): Promise<void> {
  kept.value = "";
  await hub.call("identities.logout").finally(() => location.assign("/"));
}
