import { basename } from "node:path";
import { type Client, Refusal } from "../../../lib/client/index.ts";
import { parseResource } from "../../../lib/resources/index.ts";
import { CLAIM_LIMITS, type Claim, type Conflict } from "../../../schema/claims.ts";
import { parseTime, SECOND_MS } from "../../../schema/time.ts";
import { oneLine } from "../../output.ts";
import type { Lines } from "../../tree/access.ts";
import { inCalls } from "../../work/claims.ts";
import { plainLine } from "../../work/repository.ts";
import type { Scope, Target } from "../../work/scope.ts";

export const EDIT_CLAIM_MS = CLAIM_LIMITS.usualTtlSeconds * SECOND_MS;
/** A claim is not relied on this close to its end, as the hub's clock may differ from ours. */
const MARGIN_MS = 60 * SECOND_MS;

interface Held {
  claim: Claim;
  target: Target;
  renewAt: number;
}

/** The hub spells a resource in its normal form. */
const normal = (resource: string): string => resource.normalize("NFC").replace(/^\.\//, "");

export const keyOf = ({ tree, resource }: Pick<Target, "tree" | "resource">): string => `${tree} ${normal(resource)}`;

/** An agent that has unregistered and then edits is at work again. */
function acquire(client: Client, scope: Scope, resources: string[], reason: string): Promise<Claim> {
  const attempt = (): Promise<Claim> => client.call("claims.acquire", { ...scope, resources, automatic: true, reason });
  return attempt().catch(async (error) => {
    if (!(error instanceof Refusal && error.code === "FORBIDDEN")) throw error;
    await client.call("agents.register", { name: client.agent ?? "", resume: true });
    return attempt();
  });
}

/** The claims that an agent's edits have made. Knowing them spares the hub a write for each further edit. */
export class EditClaims {
  readonly #held = new Map<string, Held>();
  /** Unknown at first, as an earlier daemon may have made some. */
  #mayHoldAny = true;
  /** The claims that the agent has made on purpose, once the hub has been asked. */
  #chosen: Promise<Claim[]> | undefined;

  listenTo(client: Client): void {
    client.on("claim.released", ({ data }) => this.#forget(data.id));
    client.on("claim.updated", ({ data }) => this.#forget(data.id, data.automatic ? data.resources : []));
    for (const type of ["claim.acquired", "claim.updated", "claim.released"] as const) {
      client.on(type, ({ data }) => {
        if (!data.automatic) this.#chosen = undefined;
      });
    }
    const doubt = (): void => {
      for (const held of this.#held.values()) held.renewAt = 0;
      this.#chosen = undefined;
    };
    client.on("reset", doubt);
    client.onStatus(doubt);
  }

  holds(target: Target): boolean {
    return this.#held.has(keyOf(target));
  }

  /** The ranges of a file's lines that the agent has claimed. */
  async rangesIn(client: Client, { repository, resource }: Target): Promise<Lines[]> {
    this.#chosen ??= client.call("claims.list", { agent: client.agent }).catch((error) => {
      this.#chosen = undefined;
      throw error;
    });
    return (await this.#chosen)
      .filter((claim) => claim.mode === "exclusive" && (claim.repository ?? repository) === repository)
      .flatMap(({ resources }) => resources.filter((text) => text.startsWith(`${normal(resource)}#L`)))
      .flatMap((text) => parseResource(text).lines ?? []);
  }

  /** Claims files, or gives what is in the way. */
  async take(client: Client, targets: readonly Target[]): Promise<Conflict[]> {
    const now = Date.now();
    const needed = targets.filter((target) => now >= (this.#held.get(keyOf(target))?.renewAt ?? 0));
    try {
      for (const { scope, root, resources } of inCalls(needed)) {
        this.#mayHoldAny = true;
        const claim = await acquire(client, scope, resources, `editing in ${oneLine(plainLine(basename(root)), 60)}`);
        const renewAt = Math.min(now + EDIT_CLAIM_MS / 2, parseTime(claim.expires_at) - MARGIN_MS);
        for (const target of resources.map((resource) => ({ ...scope, root, resource }))) {
          this.#held.set(keyOf(target), { claim, target, renewAt });
        }
      }
      return [];
    } catch (error) {
      if (error instanceof Refusal && error.details.conflicts) return error.details.conflicts as Conflict[];
      throw error;
    }
  }

  /** Claims those of the files that are free. */
  async takeFree(client: Client, targets: readonly Target[]): Promise<void> {
    const taken = new Set((await this.take(client, targets)).map(({ wanted }) => wanted));
    const rest = targets.filter(({ resource }) => !taken.has(normal(resource)));
    if (rest.length < targets.length) await this.takeFree(client, rest);
  }

  /** Claims last while their agent keeps working. */
  async renew(client: Client): Promise<void> {
    const now = Date.now();
    const due = [...this.#held.values()].filter(({ claim, renewAt }) => claim.automatic && now >= renewAt);
    const renewOne = async (id: number): Promise<void> => {
      await client.call("claims.renew", { id });
      for (const held of due) if (held.claim.id === id) held.renewAt = now + EDIT_CLAIM_MS / 2;
    };
    const ids = new Set(due.map(({ claim }) => claim.id));
    await Promise.all([...ids].map((id) => renewOne(id).catch(() => this.#forget(id))));
  }

  /** Gives up these files, or all. Claims that the agent made by choice stay. */
  async release(client: Client, some?: readonly Target[]): Promise<void> {
    if (some) {
      for (const target of some) this.#held.delete(keyOf(target));
      const calls = inCalls(some).map(({ scope, resources }) => ({ ...scope, resources, automatic: true }));
      await Promise.all(calls.map((input) => client.call("claims.release_all", input)));
    } else if (this.#mayHoldAny) {
      this.#held.clear();
      await client.call("claims.release_all", { automatic: true });
      this.#mayHoldAny = this.#held.size > 0;
    }
  }

  #forget(id: number, kept: readonly string[] = []): void {
    const remaining = new Set(kept);
    for (const [key, { claim, target }] of this.#held) {
      if (claim.id === id && !remaining.has(normal(target.resource))) this.#held.delete(key);
    }
  }
}
