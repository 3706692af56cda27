import { type Client, Refusal } from "../../../lib/client/index.ts";
import { CLAIM_LIMITS, type Claim, type Conflict } from "../../../schema/claims.ts";
import { parseTime, SECOND_MS } from "../../../schema/time.ts";
import { editingIn, inChunks } from "../conflicts.ts";

export const EDIT_CLAIM_MS = CLAIM_LIMITS.usualTtlSeconds * SECOND_MS;
/** A claim is not relied on this close to its end, as the hub's clock may differ from ours. */
const MARGIN_MS = 60 * SECOND_MS;

interface Held {
  claim: Claim;
  tree: string;
  renewAt: number;
}

/** An agent that has unregistered and then edits is at work again. */
function acquire(client: Client, resources: string[], reason: string): Promise<Claim> {
  const attempt = (): Promise<Claim> => client.call("claims.acquire", { resources, automatic: true, reason });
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

  listenTo(client: Client): void {
    client.on("claim.released", ({ data }) => this.#forget(data.id));
    client.on("claim.updated", ({ data }) => this.#forget(data.id, data.automatic ? data.resources : []));
    const doubt = (): void => {
      for (const held of this.#held.values()) held.renewAt = 0;
    };
    client.on("reset", doubt);
    client.onStatus(doubt);
  }

  /** Claims resources, each given with its working tree, or gives what is in the way. */
  async take(client: Client, files: ReadonlyMap<string, string>): Promise<Conflict[]> {
    const now = Date.now();
    const needed = [...files.keys()].filter((resource) => now >= (this.#held.get(resource)?.renewAt ?? 0));
    try {
      for (const resources of inChunks(needed)) {
        this.#mayHoldAny = true;
        const reason = editingIn(files.get(resources[0] ?? "") ?? "");
        const claim = await acquire(client, resources, reason);
        const renewAt = Math.min(now + EDIT_CLAIM_MS / 2, parseTime(claim.expires_at) - MARGIN_MS);
        for (const resource of resources) this.#held.set(resource, { claim, tree: files.get(resource) ?? "", renewAt });
      }
      return [];
    } catch (error) {
      if (error instanceof Refusal && error.details.conflicts) return error.details.conflicts as Conflict[];
      throw error;
    }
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

  resourcesIn(tree: string): string[] {
    return [...this.#held]
      .filter(([, held]) => held.claim.automatic && held.tree === tree)
      .map(([resource]) => resource);
  }

  /** Gives up these resources, or all. Claims that the agent made by choice stay. */
  async release(client: Client, some?: string[]): Promise<void> {
    if (!some && !this.#mayHoldAny) return;
    for (const resource of some ?? this.#held.keys()) this.#held.delete(resource);
    await Promise.all(
      (some ? inChunks(some) : [undefined]).map((resources) =>
        client.call("claims.release_all", { resources, automatic: true }),
      ),
    );
    if (!some) this.#mayHoldAny = this.#held.size > 0;
  }

  #forget(id: number, kept: readonly string[] = []): void {
    const remaining = new Set(kept);
    for (const [resource, { claim }] of this.#held) {
      if (claim.id === id && !remaining.has(resource)) this.#held.delete(resource);
    }
  }
}
