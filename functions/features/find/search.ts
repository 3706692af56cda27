import type * as z from "zod";
import { Matcher } from "../../../lib/fuzzy/index.ts";
import { fromPasted } from "../../../lib/resources/index.ts";
import type { Found, findOperations } from "../../../schema/find.ts";
import { askIndex } from "../../common/ask-index.ts";
import { Agents } from "../../kernel/agents.ts";
import { type Context, type Hub, Later } from "../../kernel/feature.ts";
import { statusOf } from "../../kernel/presence.ts";
import { Channels } from "../channels/channels.ts";
import { Indexes } from "./indexes.ts";

type Search = z.output<(typeof findOperations)["find.search"]["input"]>;
type Ranked = Pick<Found["files"][number], "score" | "match_indexes">;

function rankByName<Row extends { name: string }>(rows: Row[], query: string, limit: number): [Row, Ranked][] {
  const names = rows.map(({ name }) => name);
  using matcher = new Matcher([...names.keys()], names);
  return matcher
    .match(query, { maxResults: limit, recordMatchIndexes: true })
    .map(({ id, score, matchIndexes = [] }) => [rows[id] as Row, { score, match_indexes: matchIndexes }]);
}

function findAgents(ctx: Context, { query, limit }: Search): Found["agents"] {
  return rankByName(ctx.use(Agents).all(), query.replace(/^@/, ""), limit).map(([agent, ranked]) => ({
    id: agent.id,
    name: agent.name,
    status: statusOf(ctx, agent),
    ...ranked,
  }));
}

function findChannels(ctx: Context, { query, limit }: Search): Found["channels"] {
  const found = rankByName(ctx.use(Channels).all(false), query.replace(/^#/, ""), limit);
  return found.map(([{ id, name }, ranked]) => ({ id, name, ...ranked }));
}

async function matchFiles({ env, id }: Hub, names: string[], query: string, limit: number): Promise<Found["files"]> {
  const options = { maxResults: limit, recordMatchIndexes: true };
  const lists = names.map(async (index) => {
    const { results } = await askIndex(env, id, index, (object) => object.match({ query, options }));
    return results.map(({ value, score, matchIndexes = [] }) => ({
      path: value,
      index,
      score,
      match_indexes: matchIndexes,
    }));
  });
  const files = (await Promise.all(lists)).flat();
  return files.sort((a, b) => b.score - a.score || a.path.length - b.path.length).slice(0, limit);
}

/** A pasted path has at most this many folders that the index does not know. */
const MAX_DROPPED_FOLDERS = 12;

/**
 * What a pasted path may mean, best first. Tools put things around it: quotes, a line number, `./`, git's `a/`, or the
 * folders above the repository.
 */
function readingsOf(query: string): string[] {
  const path = fromPasted(query.trim().replace(/^\((.*)\)$|^@|\(\d+,\d+\):?$/g, "$1"))
    .replace(/#L[\d-]+$/, "")
    .replaceAll("\\", "/");
  const segments = path.split("/").filter((segment) => !/^\.{0,2}$/.test(segment));
  const isRooted = /^(?:\.{0,2}\/|~\/|[ab]\/|[a-z]+:\/)/i.test(path);
  const tails = segments.slice(0, isRooted ? MAX_DROPPED_FOLDERS + 1 : 1).map((_, at) => segments.slice(at).join("/"));
  return [...new Set(path.startsWith(".") && isRooted ? tails : [query, ...tails])];
}

async function findFiles(hub: Hub, names: string[], { query, limit }: Search): Promise<Found["files"]> {
  let first: Found["files"] = [];
  for (const reading of readingsOf(query)) {
    const files = await matchFiles(hub, names, reading, limit);
    if (files.some(({ path }) => path === reading)) return files;
    if (first.length === 0) first = files;
  }
  return first;
}

export function search(ctx: Context, input: Search): Found | Later<Found> {
  const wants = (kind: Search["kind"]): boolean => (input.kind ?? kind) === kind;
  const agents = wants("agents") ? findAgents(ctx, input) : [];
  const channels = wants("channels") ? findChannels(ctx, input) : [];
  if (!wants("files")) return { files: [], agents, channels };
  const indexes = ctx.use(Indexes);
  const names = (input.index === undefined ? indexes.all() : [indexes.require(input.index)]).map(({ name }) => name);
  return new Later(async () => ({ files: await findFiles(ctx.hub, names, input), agents, channels }));
}
