import { getTableName } from "drizzle-orm";
import { beforeEach, describe, expect, it } from "vitest";
import { FEATURES } from "../../functions/features/index.ts";
import { carriedTables } from "../../functions/features/transfer/sections.ts";
import { migrate } from "../../functions/kernel/migrate.ts";
import DIRECTORY from "../../migrations/directory/index.ts";
import PATH_INDEX from "../../migrations/path-index/index.ts";
import WORKSPACE from "../../migrations/workspace/index.ts";
import { fillWorkspace } from "../support/sample-workspace.ts";
import { migrateDirectory } from "./support/directory.ts";
import { advanceClock, call, hibernate, inWorkspace, rest, until } from "./support/hub.ts";
import { dump, exported, load } from "./support/transfer.ts";

const LEFT_OUT = {
  "logins, which belong to one hub": [
    ...["roster", "sessions", "tokens"],
    ...["workspaces", "identities", "invites", "login_failures", "decoys"],
    ...["apps", "app_users", "app_invites", "audiences", "spent_challenges", "oauth_records"],
  ],
  "webhooks, whose URLs are secrets": ["webhooks", "webhook_calls"],
  "sockets and workers, which come back by themselves": ["workers", "subscriptions", "takers"],
  "path indexes, which a repository fills again": ["path_indexes", "pages", "head"],
  "one hub's notes on its own work": ["receipts", "receipt_blocks", "postings", "counters", "imports", "stuck_agents"],
  "changes that only a socket's replay reads": ["event_blocks"],
};

const CARRIED = carriedTables(FEATURES).map(getTableName);

beforeEach(migrateDirectory);

describe("an export", () => {
  it("carries each table, or leaves it out for a reason", () => {
    const defined = Object.values(import.meta.glob("../../schema/tables/**/*.ts", { eager: true }));
    const names = defined.flatMap((tables) => Object.values(tables).map(getTableName));
    expect([...names, "message_search"].sort()).toEqual(
      [...CARRIED, "traces", ...Object.values(LEFT_OUT).flat()].sort(),
    );
  });

  it("brings every column of every carried table back", async () => {
    await fillWorkspace(call);
    const before = await dump();
    const feed = await call("feed.list", { limit: 500 });
    const file = await exported();
    await call("workspace.cleanup_full");
    expect((await load(file)).body.status).toBe("imported");
    const after = await dump();
    // A message stands for its own feed entry, which an import gives a row.
    expect(await call("feed.list", { limit: 500 })).toEqual(feed);
    expect(after.definitions).toEqual(before.definitions);

    // Numbers that this workspace has used are given afresh, and the records of the API have whole seconds.
    const renewed = { agents: "seq", state: "version", claims: "id", rules: "version", events: "data" };
    const comparable = ({ rows }, table) =>
      rows[table]
        .filter(({ feed_type, type }) => feed_type !== null && type !== "message.sent")
        .map((row) =>
          Object.entries(row)
            .filter(
              ([column]) => column !== renewed[table] && !(table === "agents" && /^(heartbeat|active)_at/.test(column)),
            )
            .map(([column, value]) => [column, column.endsWith("_at") && value ? Math.floor(value / 1000) : value]),
        );
    for (const table of CARRIED.filter((name) => name !== "message_search")) {
      expect(comparable(before, table), table).not.toEqual([]);
      expect(comparable(after, table), table).toEqual(comparable(before, table));
    }
  });

  it("has the traces that moved to D1, also of tasks that retention has removed", async () => {
    await fillWorkspace(call);
    const trace = () => call("mailman.task_trace", { id: "done" });
    const before = await trace();
    advanceClock({ days: 8 });
    await until(
      async () =>
        (await call("workspace.cleanup")) && !(await exported()).tasks.some(({ task_id }) => task_id === "done"),
    );
    await load(await exported(), "replace=true");
    expect(await trace()).toEqual(before);
    advanceClock({ minutes: 2 });
    await until(async () => (await call("workspace.stats")) && (await exported()).traces.length > 0);
    expect(await trace()).toEqual(before);
  });

  it("restores a claim that still excludes, under a fence that no earlier holder has", async () => {
    await fillWorkspace(call);
    const backup = await exported();
    const [first] = await call("claims.list");
    await call("claims.release", { as: "coder", id: first.id });
    const second = await call("claims.acquire", { as: "tester", resources: ["src/a.ts"] });
    await load(backup, "replace=true");
    expect((await call("claims.list"))[0].fence).toBeGreaterThan(second.fence);
    await expect(call("claims.acquire", { as: "tester", resources: ["src/a.ts"] })).rejects.toThrow(/coder/);
    const late = call("state.set", { as: "coder", key: "k", value: "v", fence: first.fence });
    await expect(late).rejects.toMatchObject({ code: "CONFLICT" });
  });

  it("leaves path indexes as they are, and is refused to an agent or for a cursor that is none", async () => {
    await fillWorkspace(call);
    await load(await exported(), "replace=true");
    expect(await call("indexes.list")).toMatchObject([{ name: "repo", size: 2 }]);
    expect((await rest("GET", "/api/export?as=coder")).status).toBe(403);
    const cursor = JSON.stringify({ seq: 1, section: "state", after: ["one"] });
    await expect(call("workspace.export", { cursor })).rejects.toMatchObject({ code: "VALIDATION_ERROR" });
  });

  it("is refused, or loads as a workspace that answers, whichever of its values are spoilt", async () => {
    const reads = (await fillWorkspace(call)).filter(({ local }) => !local);
    const file = await exported();
    const lists = Object.entries(file).filter(([, list]) => Array.isArray(list) && list.length > 0);
    for (const [name, [first, ...others]] of lists) {
      // Whatever is let in stays in, so that one round of reads tries it all.
      let record = first;
      for (const [field, value] of Object.entries(first)) {
        const bad = typeof value === "number" ? 1e18 : typeof value === "object" && value ? {} : "{";
        const spoilt = { ...record, [field]: bad };
        const part = `id=${crypto.randomUUID()}&more=true&replace=true`;
        const { status } = await load({ [name]: [spoilt] }, part);
        expect([200, 422], `${name}.${field}`).toContain(status);
        if (status === 200) record = spoilt;
      }
      const { status } = await load({ ...file, [name]: [record, ...others] }, "replace=true");
      expect([200, 422], name).toContain(status);
      const answers = await Promise.all(reads.map((read) => rest("POST", `/api/call/${read.name}`, read.input)));
      expect(
        answers.filter((answer) => answer.status >= 500),
        name,
      ).toEqual([]);
    }
  });
});

describe("a migration", () => {
  /** What drizzle-kit writes when SQLite cannot alter a table in place. */
  function rebuildOf(sql, table) {
    const [create, ...indexes] = sql
      .exec("select sql from sqlite_master where tbl_name = ? and sql is not null order by type desc", table)
      .toArray()
      .map((row) => row.sql);
    return [
      "PRAGMA foreign_keys=OFF",
      create.replace(table, `__new_${table}`),
      `INSERT INTO __new_${table} SELECT * FROM ${table}`,
      `DROP TABLE ${table}`,
      `ALTER TABLE __new_${table} RENAME TO ${table}`,
      "PRAGMA foreign_keys=ON",
      ...indexes,
    ].join(";\n--> statement-breakpoint\n");
  }

  it("that rebuilds tables that others refer to keeps every row of every table, also after an import", async () => {
    await fillWorkspace(call);
    await load(await exported(), "replace=true");
    const { migrations: _, ...before } = (await dump()).rows;
    await inWorkspace(({ storage }) => {
      const tables = CARRIED.filter((table) => table !== "message_search");
      migrate(storage, [...WORKSPACE, ...tables.map((name) => ({ name, sql: rebuildOf(storage.sql, name) }))]);
    });
    expect((await dump()).rows).toEqual({ ...before, migrations: expect.anything() });
  });

  it("declares no foreign key, along which a rebuild would delete", () => {
    expect([...WORKSPACE, ...DIRECTORY, ...PATH_INDEX].filter(({ sql }) => /\bREFERENCES\b/i.test(sql))).toEqual([]);
  });

  it("that fails half-way changes nothing, and says why", async () => {
    await fillWorkspace(call);
    const before = await dump();
    const broken = { name: "broken", sql: "DROP TABLE messages;--> statement-breakpoint\nALTER TABLE nothing ADD x" };
    await inWorkspace(({ storage }) => expect(() => migrate(storage, [...WORKSPACE, broken])).toThrow(/nothing/));
    await hibernate();
    expect(await dump()).toEqual(before);
  });
});
