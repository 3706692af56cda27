import { type Migration, pendingMigrations, statementsOf } from "../common/migration.ts";

/**
 * Brings an object's database up to date, all or nothing. The migrator of drizzle-orm 0.45 is asynchronous,
 * skips a migration dated before the last applied, opens data from a newer version and hides the SQL error.
 *
 * Our tables declare no foreign keys: SQLite cannot switch them off inside a transaction, so a migration
 * that rebuilds a table would cascade into those that refer to it (drizzle-orm issues 4938 and 5782).
 */
export function migrate(storage: DurableObjectStorage, known: readonly Migration[]): void {
  const { sql } = storage;
  storage.transactionSync(() => {
    sql.exec("CREATE TABLE IF NOT EXISTS migrations (name TEXT PRIMARY KEY) WITHOUT ROWID");
    const applied = sql.exec<{ name: string }>("SELECT name FROM migrations").toArray();
    const names = applied.map(({ name }) => name);
    for (const migration of pendingMigrations(known, names)) {
      for (const statement of statementsOf(migration)) sql.exec(statement);
      sql.exec("INSERT INTO migrations VALUES (?)", migration.name);
    }
  });
}
