import type { MailmanTraceEntry } from "../../schema/mailman.ts";
import { oneLine, table } from "../output.ts";

const describeDetails = (details: MailmanTraceEntry["details"] = {}): string =>
  Object.entries(details)
    .map(([name, value]) => `${name}=${typeof value === "string" && !/\s/.test(value) ? value : JSON.stringify(value)}`)
    .join(" ");

function describePacket(trace: MailmanTraceEntry[], startMs: number): string {
  const rows = trace.map(({ timestamp, event, actor, details }) => [
    `  +${((Date.parse(timestamp) - startMs) / 1000).toFixed(3)} s`,
    event,
    oneLine(actor, 40),
    oneLine(describeDetails(details), 200),
  ]);
  return `${oneLine(trace[0]?.packetId || "(no packetId)")}\n${table(rows)}`;
}

/** Deeper children are not indented further, or a long chain would leave the screen. */
const MAX_DEPTH = 8;

/** `Map.groupBy`, which Node 20 lacks. */
function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** Each packet's steps, timed from the first of all, and children indented under their parent. */
export function describeTimeline(entries: MailmanTraceEntry[]): string {
  const [first] = entries;
  if (!first) return "No trace has this id.";
  const traces = groupBy(entries, ({ packetId }) => packetId);
  const seen = new Set<unknown>();
  const childrenOf = groupBy(traces.values(), (trace) => {
    const parent = trace.find(({ event }) => event === "packet.received")?.details?.parentPacketId;
    // Only an earlier packet counts as a parent, so that no cycle can hide its members.
    const isChild = seen.has(parent);
    seen.add(trace[0]?.packetId);
    return isChild ? parent : undefined;
  });
  const blocks = [`Task ${oneLine(first.taskId)}, from ${first.timestamp}`];
  const toDo = (childrenOf.get(undefined) ?? []).map((trace) => ({ trace, depth: 0 })).reverse();
  for (let next = toDo.pop(); next; next = toDo.pop()) {
    const { trace, depth } = next;
    blocks.push(
      describePacket(trace, Date.parse(first.timestamp)).replace(/^/gm, "    ".repeat(Math.min(depth, MAX_DEPTH))),
    );
    for (const child of childrenOf.get(trace[0]?.packetId)?.toReversed() ?? [])
      toDo.push({ trace: child, depth: depth + 1 });
  }
  return blocks.join("\n\n");
}
