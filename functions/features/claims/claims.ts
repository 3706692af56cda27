import { eq } from "drizzle-orm";
import { parseResource, type Resource, segmentCount } from "../../../lib/resources/index.ts";
import { CLAIM_LIMITS, type Claim } from "../../../schema/claims.ts";
import { Refusal } from "../../../schema/errors.ts";
import { claims } from "../../../schema/tables/workspace/claims.ts";
import { formatTime } from "../../../schema/time.ts";
import type { Context } from "../../kernel/feature.ts";
import type { Store } from "../../kernel/store.ts";
import { type ClaimRequest, OverlapIndex, signatureOf, textsOf } from "./overlap.ts";

const MEASURES = { resources: "resources", segments: "path segments", length: "characters" } as const;
type Size = Record<keyof typeof MEASURES, number>;

function grown(size: Size, resources: readonly Resource[], sign: 1 | -1): Size {
  const sum = { ...size };
  for (const resource of resources) {
    sum.resources += sign;
    sum.length += sign * resource.text.length;
    sum.segments += sign * segmentCount(resource);
  }
  return sum;
}

/** What the live claims cover, ready to be searched. */
export class ClaimIndex {
  readonly overlaps = new OverlapIndex<ClaimRow>();
  readonly #resources = new Map<ClaimRow, Resource[]>();
  readonly #bySignature = new Map<string, ClaimRow>();
  #size: Size = { resources: 0, segments: 0, length: 0 };

  constructor(rows: Iterable<ClaimRow>) {
    for (const row of rows) this.add(row);
  }

  resourcesOf(row: ClaimRow): readonly Resource[] {
    return this.#resources.get(row) ?? [];
  }

  /** The holder's claim on just these resources, in this mode. */
  findSame(request: ClaimRequest): ClaimRow | undefined {
    return this.#bySignature.get(signatureOf(request, textsOf(request.wanted)));
  }

  requireRoomFor(request: ClaimRequest): void {
    this.overlaps.requireRoomFor(request);
    const size = grown(this.#size, request.wanted, 1);
    for (const [measure, unit] of Object.entries(MEASURES) as [keyof Size, string][]) {
      if (size[measure] <= CLAIM_LIMITS[measure]) continue;
      const limit = `the limit of ${CLAIM_LIMITS[measure].toLocaleString("en-US")} ${unit}`;
      throw new Refusal("VALIDATION_ERROR", `The live claims would be over ${limit}. Release some, or use a glob.`);
    }
  }

  add(row: ClaimRow): void {
    const resources = row.resources.map(parseResource);
    this.#resources.set(row, resources);
    this.#bySignature.set(signatureOf(row, row.resources), row);
    this.#size = grown(this.#size, resources, 1);
    this.overlaps.add(row, resources);
  }

  remove(row: ClaimRow): void {
    const resources = this.resourcesOf(row);
    const signature = signatureOf(row, row.resources);
    this.#resources.delete(row);
    if (this.#bySignature.get(signature) === row) this.#bySignature.delete(signature);
    this.#size = grown(this.#size, resources, -1);
    this.overlaps.remove(row, resources);
  }
}

export type ClaimRow = typeof claims.$inferSelect;
type Changes = Partial<Omit<ClaimRow, "id" | "agentId" | "client" | "mode">>;

export const toClaim = (row: ClaimRow): Claim => ({
  id: row.id,
  fence: row.id,
  agent: row.agentName,
  agent_id: row.agentId,
  resources: row.resources,
  mode: row.mode,
  reason: row.reason,
  automatic: row.automatic,
  ...(row.scope && { repository: row.scope.repository, tree: row.scope.tree }),
  created_at: formatTime(row.createdAt),
  expires_at: formatTime(row.expiresAt),
});

export const dueAt = ({ expiresAt, graceUntil }: ClaimRow): number => Math.min(expiresAt, graceUntil ?? expiresAt);

const NONE: ReadonlySet<ClaimRow> = new Set();

/** The live claims, all in memory. None is expired: the hub meets its deadlines before it runs any call. */
export class Claims {
  readonly #store: Store;
  readonly #byId = new Map<number, ClaimRow>();
  readonly #byAgent = new Map<string, Set<ClaimRow>>();
  #index: ClaimIndex | undefined;
  /** The claim that is due first, while that is known. */
  #first: ClaimRow | undefined;

  constructor(store: Store) {
    this.#store = store;
    for (const row of store.db.select().from(claims).orderBy(claims.id).all()) this.#keep(row);
  }

  /** Built when first wanted: a workspace that wakes for a message needs only the deadlines. */
  get index(): ClaimIndex {
    this.#index ??= new ClaimIndex(this.#byId.values());
    return this.#index;
  }

  get nextDue(): number | undefined {
    if (!this.#first) {
      for (const row of this.#byId.values()) if (!this.#first || dueAt(row) < dueAt(this.#first)) this.#first = row;
    }
    return this.#first && dueAt(this.#first);
  }

  find(id: number): ClaimRow | undefined {
    return this.#byId.get(id);
  }

  /** Oldest first. */
  all(): ClaimRow[] {
    return [...this.#byId.values()];
  }

  of(agentId: string): ReadonlySet<ClaimRow> {
    return this.#byAgent.get(agentId) ?? NONE;
  }

  add(row: ClaimRow): void {
    this.#store.db.insert(claims).values(row).run();
    this.#keep(row);
    this.#index?.add(row);
  }

  update(row: ClaimRow, changes: Changes): void {
    this.#store.db.update(claims).set(changes).where(eq(claims.id, row.id)).run();
    if (changes.resources) this.#index?.remove(row);
    this.#keep(Object.assign(row, changes));
    if (changes.resources) this.#index?.add(row);
  }

  remove(row: ClaimRow): void {
    this.#store.exec("delete from claims where id = ?", row.id);
    this.#byId.delete(row.id);
    const others = this.#byAgent.get(row.agentId);
    if (others?.delete(row) && others.size === 0) this.#byAgent.delete(row.agentId);
    this.#index?.remove(row);
    if (this.#first === row) this.#first = undefined;
  }

  #keep(row: ClaimRow): void {
    this.#byId.set(row.id, row);
    this.#byAgent.set(row.agentId, (this.#byAgent.get(row.agentId) ?? new Set()).add(row));
    if (this.#first === row) this.#first = undefined;
    else if (this.#first && dueAt(row) < dueAt(this.#first)) this.#first = row;
  }
}

/** Stops the write of an owner who has stalled past the end of its claim. */
export function requireFence(ctx: Context, fence: number | undefined): void {
  // The time is checked here too, for when ending the expired claims has failed.
  if (fence === undefined || (ctx.use(Claims).find(fence)?.expiresAt ?? 0) > ctx.now) return;
  const advice = "Claim it again, and read what has changed before you write.";
  throw new Refusal("CONFLICT", `The claim with fence ${fence} is not held any more. ${advice}`, { fence });
}
