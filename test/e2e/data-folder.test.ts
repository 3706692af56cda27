// What each release wrote must read the same for ever. test/support/make-data-folder.ts writes these folders.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { Client, importWorkspace } from "../../lib/client/index.ts";
import { logIn, unlock } from "../../lib/login/index.ts";
import { DAY_MS } from "../../schema/time.ts";
import { VERSION } from "../../schema/version.ts";
import { withStoppedClock } from "../support/clock.ts";
import { joinWith } from "../support/closed-hub.ts";
import { CLOSED, inEachDatabase, RELEASES, unusedTables } from "../support/data-folder.ts";
import { removeFolder, temporaryFolder } from "../support/hub.ts";

const releases = readdirSync(RELEASES);
const clock = withStoppedClock();
afterAll(clock.remove);

function copyOf(release) {
  const data = temporaryFolder();
  onTestFinished(() => removeFolder(data));
  cpSync(join(RELEASES, release, "data"), data, { recursive: true });
  return data;
}

async function open(time, options?) {
  const hub = await clock.startAt(time, options);
  onTestFinished(hub.stop);
  return new Client({ url: hub.url, retryForMs: 0 });
}

/** A later release may add fields to an answer. */
async function expectAnswers(client, reads) {
  expect(reads.length).toBeGreaterThan(0);
  for (const { name, input, answer } of reads) expect(await client.call(name, input), name).toMatchObject(answer);
}

// A table that is newer than the latest release gets its rows with the next version, whose folder this then asks for.
it("has a data folder for this version, and a row for every table that a release had", async () => {
  const folders = releases.map(copyOf);
  const released = folders.flatMap((folder) => inEachDatabase(folder, (_, tables) => tables).flat());
  expect(releases).toContain(VERSION);
  expect((await unusedTables(folders)).filter((table) => released.includes(table))).toEqual([]);
});

describe.each(releases)("the data of release %s", (release) => {
  const { time, reads, closed } = JSON.parse(readFileSync(join(RELEASES, release, "answers.json"), "utf8"));

  it("is all found in its folder, and can be worked on", async () => {
    const client = await open(time, { data: copyOf(release) });
    await expectAnswers(client, reads);
    const write = { as: "coder", namespace: "ci", key: "build" };
    const repeat = await client.call("state.set", { ...write, value: "red", idempotency_key: "first" });
    expect([repeat]).toMatchObject(reads.find(({ input }) => input.namespace === "ci").answer);
    await client.call("state.set", { ...write, value: "green" });
    expect((await client.call("state.get", { key: "ship" })).value).toBe("yes");
  });

  it("is found ten years later, but for what has expired", async () => {
    const client = await open(time + 3650 * DAY_MS, { data: copyOf(release) });
    await expectAnswers(
      client,
      reads.filter(({ timed }) => !timed),
    );
    expect(await client.call("claims.list")).toEqual([]);
    expect(await client.call("state.list", { namespace: "locks" })).toEqual([]);
  });

  it("lets in its people, tokens and invites", async () => {
    const { url } = await open(time, { data: copyOf(release), env: CLOSED });
    const { token } = await logIn(await unlock({ url, ...closed.login }));
    await expectAnswers(new Client({ url, token }), closed.reads);
    expect(await new Client({ url, token: closed.token }).call("channels.list")).toHaveLength(1);
    expect((await joinWith(url, closed.invite, "late")).account.workspace).toBe(closed.login.workspace);
  });

  it("is all found after an import of its export", async () => {
    const client = await open(time);
    await importWorkspace(client, [readFileSync(join(RELEASES, release, "export.json"))]);
    await expectAnswers(
      client,
      reads.filter(({ local }) => !local),
    );
  });
});

describe("data from a newer version", () => {
  const [release] = releases;
  const { time, closed } = JSON.parse(readFileSync(join(RELEASES, release, "answers.json"), "utf8"));

  /** A copy in which the databases that have `table` have had a migration that we do not know. */
  function newer(table, ledger = "migrations") {
    const data = copyOf(release);
    const inThose = (work) =>
      inEachDatabase(data, (database, tables) => tables.includes(table) && work(database, tables));
    inThose((database) => database.exec(`insert into ${ledger} (name) values ('9999_future.sql')`));
    const ours = (tables) => tables.filter((name) => !name.startsWith("_"));
    const contents = () =>
      inThose((database, tables) => ours(tables).map((name) => database.prepare(`select * from "${name}"`).all()));
    return { data, contents, before: contents() };
  }
  const REFUSAL = /written by a newer Signalbox.*9999_future.*Upgrade/;

  it("is refused by a hub, and left untouched", async () => {
    const { data, contents, before } = newer("messages");
    // The command ends with the refusal, unless a busy machine outlasts its check. Then each call is refused.
    const cleanUp = (hub) => new Client({ url: hub.url, retryForMs: 0 }).call("workspace.cleanup").finally(hub.halt);
    await expect(clock.startAt(time + 3650 * DAY_MS, { data }).then(cleanUp)).rejects.toThrow(REFUSAL);
    expect(contents()).toEqual(before);
  });

  it("is refused in D1 and in a path index too, and left untouched", async () => {
    const directory = newer("identities", "d1_migrations");
    const { url } = await open(time, { data: directory.data, env: CLOSED });
    await expect(unlock({ url, ...closed.login })).rejects.toThrow(REFUSAL);
    const index = newer("pages");
    const client = await open(time, { data: index.data });
    await expect(client.call("indexes.update", { name: "repo", add: ["new.ts"] })).rejects.toThrow(REFUSAL);
    for (const { contents, before } of [directory, index]) expect(contents()).toEqual(before);
  });
});
