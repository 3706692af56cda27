import { type DrizzleD1Database, drizzle } from "drizzle-orm/d1";
import MIGRATIONS from "../../migrations/directory/index.ts";
import type { Env } from "./env.ts";
import { pendingMigrations, statementsOf } from "./migration.ts";

// The table in which wrangler records what it has applied, so that either may go first.
const LEDGER = `CREATE TABLE IF NOT EXISTS d1_migrations (
  id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL)`;

const APPLIED = "SELECT name FROM d1_migrations";

const migrated = new WeakSet<D1Database>();

async function appliedNames(d1: D1Database): Promise<string[]> {
  const [, names] = await d1.batch<{ name: string }>([d1.prepare(LEDGER), d1.prepare(APPLIED)]);
  return names?.results.map(({ name }) => name) ?? [];
}

async function migrate(d1: D1Database): Promise<void> {
  for (const migration of pendingMigrations(MIGRATIONS, await appliedNames(d1))) {
    const record = d1.prepare("INSERT INTO d1_migrations (name) VALUES (?)").bind(migration.name);
    try {
      await d1.batch([record, ...statementsOf(migration).map((statement) => d1.prepare(statement))]);
    } catch (error) {
      // A batch is atomic, so a request that lost the race to apply it has changed nothing.
      if (!(await appliedNames(d1)).includes(migration.name)) throw error;
    }
  }
}

/** The D1 database that spans workspaces, brought up to date on first use. */
export async function openDirectory({ DIRECTORY }: Env): Promise<DrizzleD1Database> {
  if (!migrated.has(DIRECTORY)) {
    await migrate(DIRECTORY);
    migrated.add(DIRECTORY);
  }
  return drizzle(DIRECTORY);
}

/** The first row that a query reads. In a fresh isolate the check for migrations goes in the same request to D1. */
export async function readFirst<Row>(env: Env, query: D1PreparedStatement): Promise<Row | null> {
  const { DIRECTORY: d1 } = env;
  if (!migrated.has(d1)) {
    // It fails if a table is still missing. Any other cause comes up again below.
    const [applied, found] = await d1.batch([d1.prepare(APPLIED), query]).catch(() => []);
    const names = (applied?.results as { name: string }[] | undefined)?.map(({ name }) => name);
    if (names && pendingMigrations(MIGRATIONS, names).length === 0) {
      migrated.add(d1);
      return (found?.results[0] as Row | undefined) ?? null;
    }
    await openDirectory(env);
  }
  return query.first<Row>();
}
