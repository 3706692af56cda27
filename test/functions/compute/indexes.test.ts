import { evictDurableObject, listDurableObjectIds, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import * as fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { askIndex } from "../../../functions/common/ask-index.ts";
import { evict, loadedMatcher } from "../../../functions/common/loaded-indexes.ts";
import { Store } from "../../../functions/kernel/store.ts";
import { INDEX_LIMITS } from "../../../schema/find.ts";
import { agents, call, request, rest, until, workspace } from "../support/hub.ts";

const at = (name) => `/api/fuzzy/indexes/${encodeURIComponent(name)}`;
const put = (candidates, name = "repo", headers = {}) => rest("PUT", at(name), { candidates }, headers);
const patch = (change, name = "repo") => rest("PATCH", at(name), change);
const match = (query, options = {}, name = "repo") => rest("POST", `${at(name)}/match`, { query, options });
const values = async (name = "repo") => (await match("", {}, name)).body.results.map(({ value }) => value).sort();
const paths = (count) => Array.from({ length: count }, (_, n) => `packages/part-${n % 97}/src/file-${n}.ts`);

const objectOf = (name) => env.PATH_INDEXES.getByName(`${workspace().id}/${name}`);
const inIndex = (query, name = "repo") =>
  runInDurableObject(objectOf(name), (_, { storage }) => storage.sql.exec(query).one().n);
const pageCount = () => inIndex("select count(*) n from pages");
const tableCount = () => inIndex("select count(*) n from sqlite_master where name = 'pages'");

/** Drops all that is in memory. */
async function restart(name = "repo") {
  await evictDurableObject(objectOf(name));
  evict(objectOf(name).id.toString());
}

/** By the workspace and the index together. */
async function rowsWrittenBy(work) {
  const exec = vi.spyOn(Store.prototype, "exec");
  await work();
  const rows = exec.mock.results.reduce((sum, { value }) => sum + value.rowsWritten, 0);
  exec.mockRestore();
  return rows;
}

describe("a stored index", () => {
  it("matches as the stateless route does, also after a restart", async () => {
    const candidates = [...paths(20_000), { id: 2 ** 32 - 1, value: "docs/Résumé \ud800.md" }];
    expect((await put(candidates)).body).toMatchObject({ name: "repo", size: 20_001 });
    const options = { maxResults: 20, recordMatchIndexes: true };
    for (const query of ["p9f12", "resume"]) {
      const stateless = await rest("POST", "/api/fuzzy/match", { query, candidates, options });
      expect(stateless.body.results).not.toEqual([]);
      expect((await match(query, options)).body).toEqual(stateless.body);
      await restart();
    }
  });

  it("holds what a plain map would, through any updates and restarts", async () => {
    const [id, value] = [fc.nat(6), fc.constantFrom("a", "b", "c/d", "é", "")];
    const pair = fc.record({ id, value });
    const step = fc.record({ add: fc.array(fc.oneof(value, pair)), remove: fc.array(fc.oneof(id, value)) });
    const steps = fc.array(fc.tuple(step, fc.boolean()), { maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(fc.array(pair), steps, async (first, all) => {
        const model = new Map(first.toReversed().map((each) => [each.id, each.value]));
        let nextId = Math.max(-1, ...model.keys()) + 1;
        expect((await put(first)).body.size).toBe(model.size);
        for (const [{ add, remove }, restarts] of all) {
          for (const [key, text] of model) if (remove.includes(key) || remove.includes(text)) model.delete(key);
          for (const item of add) {
            if (typeof item === "string" ? [...model.values()].includes(item) : model.has(item.id)) continue;
            model.set(item.id ?? nextId, item.value ?? item);
            nextId = Math.max(nextId, (item.id ?? nextId) + 1);
          }
          expect((await patch({ add, remove })).body.size).toBe(model.size);
          if (restarts) evict(objectOf("repo").id.toString());
        }
        expect(new Map((await match("")).body.results.map((each) => [each.id, each.value]))).toEqual(model);
      }),
      { numRuns: 40 },
    );
  });

  it("finds an id for new text when the highest is taken", async () => {
    await put(["a", { id: 2 ** 32 - 1, value: "b" }]);
    await patch({ add: ["c", "d"] });
    await restart();
    expect(await values()).toEqual(["a", "b", "c", "d"]);
  });

  it("writes few rows for a long list, fewer for an update, and none for a search or for no change", async () => {
    await put([]);
    expect(await rowsWrittenBy(() => put(paths(100_000)))).toBeLessThan(25);
    expect(await rowsWrittenBy(() => patch({ add: ["new.ts"], remove: [7] }))).toBe(3);
    expect(await rowsWrittenBy(() => patch({ add: ["new.ts"], remove: [7] }))).toBe(0);
    expect(await rowsWrittenBy(() => match("new"))).toBe(0);
  });

  it("folds its updates into its list before they pile up", async () => {
    await put(["kept", "moved"]);
    const long = (round) => Array.from({ length: 100 }, (_, n) => `${round}/${n}/`.padEnd(1000, "x"));
    for (let round = 0; round < 25; round++) {
      await patch({ add: [...long(round), { id: 1, value: `moved ${round}` }], remove: [...long(round - 1), 1] });
    }
    expect(await pageCount()).toBeLessThan(12);
    await restart();
    expect(await values()).toEqual([...long(24), "kept", "moved 24"].sort());
  });

  it("stays as it was when a list or an update is refused", async () => {
    await put(["old"]);
    const tooLong = "x".repeat(INDEX_LIMITS.valueLength + 1);
    expect((await put([...paths(20_000), 5])).body.error).toContain("candidates.20000");
    expect((await rest("PUT", at("repo"), JSON.stringify({ candidates: paths(20_000) }).slice(0, -9))).status).toBe(
      400,
    );
    expect((await rest("PUT", at("repo"), {})).body.error).toContain('"candidates" is required');
    expect((await patch({ remove: ["old"], add: ["new", tooLong] })).body.error).toContain("4,096 characters");
    expect([await values(), await pageCount()]).toEqual([["old"], 1]);
    expect((await patch({ add: [tooLong.slice(1)] })).body.added).toBe(1);
  });

  it("serves the old list while a new one arrives", async () => {
    await put(["old"]);
    const { readable, writable } = new TransformStream();
    const answer = request(at("repo"), { method: "PUT", body: readable });
    const writer = writable.getWriter();
    await writer.write(new TextEncoder().encode(JSON.stringify({ candidates: paths(20_000) }).slice(0, -2)));
    await until(async () => (await pageCount()) > 1);
    await patch({ add: ["meanwhile"] });
    expect(await values()).toEqual(["meanwhile", "old"]);
    await writer.write(new TextEncoder().encode("]}"));
    await writer.close();
    expect(await (await answer).json()).toMatchObject({ size: 20_000 });
    await restart();
    expect((await match("old")).body.results).toEqual([]);
  });

  it("does not undo later changes when an upload is repeated with its idempotency key", async () => {
    const key = { "idempotency-key": "one" };
    const first = await put(["a"], "repo", key);
    await patch({ add: ["b"] });
    expect((await put(["a"], "repo", key)).body).toEqual(first.body);
    expect((await put(["other"], "repo", key)).status).toBe(409);
    expect([await values(), await pageCount()]).toEqual([["a", "b"], 2]);
  });

  it("holds candidates up to the limit, and cuts an answer to its best", async () => {
    expect((await put(Array(INDEX_LIMITS.candidates).fill("a"))).status).toBe(200);
    expect((await patch({ add: ["b"] })).body.error).toContain("600,000 candidates");
    const { results, truncated } = (await match("a")).body;
    expect([results.length, truncated]).toEqual([INDEX_LIMITS.results, true]);
  });

  it("holds bytes up to the limit", async () => {
    expect((await put(Array(INDEX_LIMITS.bytes / 4000).fill("x".repeat(4000)))).status).toBe(200);
    expect((await patch({ remove: [0], add: [`é${"x".repeat(3999)}`] })).body.error).toContain("48,000,000 bytes");
  });

  it("leaves no storage behind once deleted, erased or never accepted", async () => {
    await put([5]);
    expect([await tableCount(), await call("indexes.list")]).toEqual([0, []]);
    await put(["a"]);
    expect((await rest("DELETE", at("repo"))).body).toEqual({ deleted: true });
    expect([await tableCount(), (await rest("DELETE", at("repo"))).status]).toEqual([0, 404]);
    await put(["a"]);
    expect(await call("workspace.cleanup_full")).toMatchObject({ indexes: 1 });
    await until(async () => (await tableCount()) === 0);
    expect((await match("a")).status).toBe(404);
  });

  it("offers near names for a mistyped one, and makes no object for it", async () => {
    await put(["a"], "my repo/é");
    const before = await listDurableObjectIds(env.PATH_INDEXES);
    for (const { status, body } of [await match("a", {}, "my rep"), await patch({}, "my rep")]) {
      expect([status, body.suggestions]).toEqual([404, ["my repo/é"]]);
    }
    expect(await listDurableObjectIds(env.PATH_INDEXES)).toHaveLength(before.length);
  });

  it("is apart from another workspace's of the same name", async () => {
    await put(["ours"]);
    await askIndex(env, env.WORKSPACES.idFromName("other"), "repo", (index) => index.replace(["theirs"]));
    expect(await values()).toEqual(["ours"]);
  });

  it("is refused past the workspace's limit, though one that exists can be replaced", async () => {
    for (let n = 0; n < INDEX_LIMITS.indexes; n++) await call("indexes.replace", { name: `i${n}`, candidates: [] });
    expect((await put(["a"])).body.error).toContain("limit of 32 indexes");
    expect([await tableCount(), (await put(["a"], "i0")).status]).toEqual([0, 200]);
  });
});

it("keeps indexes in memory while they fit, drops the least recently used, and never serves a stale one", () => {
  const loads = [];
  const use = (key, stamp = "1") => loadedMatcher(key, { stamp, size: 250_000, bytes: 2e7 }, () => loads.push(key));
  for (const key of "abacab") use(key);
  use("b", "2");
  expect(loads.join("")).toBe("abcbb");
});

describe("find", () => {
  it("gives empty lists where there is nothing", async () => {
    expect((await rest("GET", "/api/find?query=x")).body).toEqual({ files: [], agents: [], channels: [] });
  });

  it("ranks the files of all indexes together, beside agents and channels", async () => {
    const { author } = await agents("author", "builder");
    await author.call("channels.create", { channel: "auth-work" });
    await put(["src/a/u/t/h.ts", "README.md"], "api");
    await put(["auth.ts", "lib/oauth/client.ts"], "web");
    expect(await call("find.search", { query: "auth", limit: 2 })).toMatchObject({
      files: [
        { path: "auth.ts", index: "web", match_indexes: [0, 1, 2, 3] },
        { path: "src/a/u/t/h.ts", index: "api" },
      ],
      agents: [{ id: author.id, name: "author", status: "online" }],
      channels: [{ name: "auth-work" }],
    });
    expect(await call("find.search", { query: "auth", kind: "files", index: "api" })).toMatchObject({
      files: [{ index: "api" }],
      agents: [],
    });
    expect(await call("find.search", { query: "#auth" })).toMatchObject({ agents: [], channels: [{}] });
  });
});
