import { eq } from "drizzle-orm";
import type { Rule } from "../../../schema/rules.ts";
import type { Address } from "../../../schema/state.ts";
import { rules } from "../../../schema/tables/workspace/rules.ts";
import { formatOptionalTime, formatTime } from "../../../schema/time.ts";
import type { Store } from "../../kernel/store.ts";
import { addressesIn, keyOf, type Trigger, triggerOf } from "./condition.ts";

export type RuleRow = typeof rules.$inferSelect;

export const toRule = (row: RuleRow): Rule => ({
  id: row.id,
  name: row.name,
  when: row.condition,
  // biome-ignore lint/suspicious/noThenProperty: it is data, never a function
  then: row.actions,
  enabled: row.enabled,
  version: row.version,
  agent: row.agentName,
  created_at: formatTime(row.createdAt),
  fired: row.fired,
  last_fired_at: formatOptionalTime(row.firedAt),
  last_error: row.error,
});

interface Watcher {
  row: RuleRow;
  trigger: Trigger | undefined;
}

/** The workspace's rules, all in memory. A change of state looks only at those that watch its entry. */
export class Rules {
  readonly #store: Store;
  readonly #rows: Map<string, RuleRow>;
  #watchers: Map<string, Watcher[]> | undefined;

  constructor(store: Store) {
    this.#store = store;
    const rows = store.db.select().from(rules).orderBy(rules.seq).all();
    this.#rows = new Map(rows.map((row) => [row.id, row]));
  }

  /** Oldest first. */
  all(): RuleRow[] {
    return [...this.#rows.values()];
  }

  /** By id or by name. */
  find(reference: string): RuleRow | undefined {
    return this.#rows.get(reference) ?? this.all().find(({ name }) => name === reference);
  }

  /** The enabled rules that watch an entry, oldest first. */
  watching(address: Address): readonly Watcher[] {
    this.#watchers ??= this.#findWatchers();
    return this.#watchers.get(keyOf(address)) ?? [];
  }

  add(row: RuleRow): RuleRow {
    this.#store.db.insert(rules).values(row).run();
    this.#rows.set(row.id, row);
    this.#watchers = undefined;
    return row;
  }

  update(row: RuleRow, changes: Partial<Omit<RuleRow, "seq" | "id" | "name">>): void {
    this.#store.db.update(rules).set(changes).where(eq(rules.seq, row.seq)).run();
    Object.assign(row, changes);
    if ("version" in changes) this.#watchers = undefined;
  }

  /** By id, as a failed action may have rolled back, and so replaced this service and its rows. */
  noteFiring(id: string, firedAt: number, error: string | null): void {
    const row = this.#rows.get(id);
    if (row) this.update(row, { fired: row.fired + 1, firedAt, error });
  }

  remove(row: RuleRow): void {
    this.#store.remove(rules, eq(rules.seq, row.seq));
    this.#rows.delete(row.id);
    this.#watchers = undefined;
  }

  #findWatchers(): Map<string, Watcher[]> {
    const watchers = new Map<string, Watcher[]>();
    for (const row of this.all().filter(({ enabled }) => enabled)) {
      const watcher = { row, trigger: triggerOf(row.condition) };
      for (const key of new Set(addressesIn(row.condition).map(keyOf))) {
        if (!watchers.get(key)?.push(watcher)) watchers.set(key, [watcher]);
      }
    }
    return watchers;
  }
}
