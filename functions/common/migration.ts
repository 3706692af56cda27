import { Refusal } from "../../schema/errors.ts";

export interface Migration {
  name: string;
  sql: string;
}

export const statementsOf = ({ sql }: Migration): string[] =>
  sql
    .split("--> statement-breakpoint")
    .map((statement) => statement.trim())
    .filter((statement) => statement !== "");

/** The migrations still to apply. Data that has had one we do not know is from a newer version. */
export function pendingMigrations(known: readonly Migration[], applied: readonly string[]): Migration[] {
  const unknown = applied.find((name) => !known.some((migration) => migration.name === name));
  if (unknown === undefined) return known.filter(({ name }) => !applied.includes(name));
  throw new Refusal(
    "UNAVAILABLE",
    `This data was written by a newer Signalbox (migration ${unknown}), and is left untouched. Upgrade Signalbox.`,
  );
}
