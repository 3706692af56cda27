// What an export holds. test/functions/transfer-tables.test.ts names each table that stays behind, and why.

import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Feature, Section } from "../../kernel/feature.ts";
import { traceSection } from "../mailman/sections.ts";

/**
 * The long lists end the file, in this order. Each part of an export is read at one moment, so what changes often
 * comes first. Attachments come before messages: a message that is still there then had its files all along.
 */
const LONG_LISTS = ["state", "tasks", "attachments", "attachment_parts", "messages", "feed"];

const rankOf = ({ name }: Section): number => (name === "agents" ? -2 : LONG_LISTS.indexOf(name));

/** The features' lists in the order of the file, which begins with the agents. */
export const sectionsOf = (features: readonly Feature[]): Section[] =>
  features.flatMap(({ sections = [] }) => sections).sort((a, b) => rankOf(a) - rankOf(b));

/** The archive comes last in the file: a trace that moves there during the export is then not missed. */
export const sectionsByName = (features: readonly Feature[]): Map<string, Section> =>
  new Map([...sectionsOf(features), traceSection].map((section) => [section.name, section]));

/** The tables that an import replaces: the sections' own, and those that it fills from their records. */
export const carriedTables = (features: readonly Feature[]): SQLiteTable[] =>
  sectionsOf(features).flatMap(({ table, alsoFills = [] }) => [table, ...alsoFills]);
