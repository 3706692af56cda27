// The parts of the dashboard that need no browser.
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { linesOf, treeOf } from "../../public/views/claims/tree.ts";
import { tokensOf } from "../../public/views/messages/lexer.ts";
import {
  MAX_HELD,
  newestWindow,
  PAGE,
  withArrivals,
  withNewer,
  withOlder,
} from "../../public/views/messages/window.ts";
import { conditionWords } from "../../public/views/rules/words.ts";
import { lanesOf } from "../../public/views/tasks/spans.ts";

it("keeps a window of messages small and without a gap, and knows what lies beyond it", async () => {
  const move = fc.oneof(
    fc.constantFrom("older", "newer"),
    fc.record({ count: fc.nat(200), isFollowing: fc.boolean() }),
  );
  await fc.assert(
    fc.property(fc.nat(400), fc.array(move, { maxLength: 30, size: "max" }), (stored, moves) => {
      const all = Array.from({ length: stored }, (_, id) => ({ id: id + 1 }));
      let window = newestWindow(all.slice(-PAGE).reverse());
      for (const each of moves) {
        const [first, last] = [window.messages[0]?.id, window.messages.at(-1)?.id];
        if (each === "older") {
          if (window.hasOlder)
            window = withOlder(
              window,
              all
                .slice(0, first - 1)
                .slice(-PAGE)
                .reverse(),
            );
        } else if (each === "newer") {
          if (window.hasNewer)
            window = withNewer(
              window,
              all
                .slice(last ?? 0)
                .slice(0, PAGE)
                .reverse(),
            );
        } else {
          const arrived = Array.from({ length: each.count }, (_, at) => ({ id: all.length + at + 1 }));
          all.push(...arrived);
          window = withArrivals(window, arrived, each.isFollowing);
          if (!each.isFollowing && first) expect(window.messages[0].id).toBe(first);
        }
        const from = (window.messages[0]?.id ?? 1) - 1;
        expect(window.messages).toEqual(all.slice(from, from + Math.min(window.messages.length, MAX_HELD)));
        expect(window.hasOlder || from === 0).toBe(true);
        expect(window.hasNewer || from + window.messages.length === all.length).toBe(true);
      }
    }),
  );
});

it("gives each claimed resource one line of the tree, under its own path", async () => {
  const resource = fc
    .array(fc.constantFrom("a", "b", "**", "{a/b,c}", "x.ts#L1-2"), { minLength: 1, maxLength: 5 })
    .map((parts) => parts.join("/"));
  await fc.assert(
    fc.property(fc.array(fc.uniqueArray(resource)), (lists) => {
      const lines = linesOf(treeOf(lists.map((resources, id) => ({ id, resources }))), new Set());
      const shown = lines.flatMap(({ claim, branch }) => (claim ? `${claim.id} ${branch.path}` : []));
      expect(shown.sort()).toEqual(lists.flatMap((resources, id) => resources.map((path) => `${id} ${path}`)).sort());
      for (const { branch } of lines) expect(branch.name.split("{").length).toBe(branch.name.split("}").length);
    }),
  );
});

it("draws a lost worker's attempt as failed, and work under way up to now", () => {
  const events = ["packet.received", "handler.started", "packet.redelivered", "handler.started"];
  const entries = events.map((event, at) => ({ event, timestamp: new Date(at * 10).toISOString() }));
  expect(lanesOf(entries, 100)[0].spans.map(Object.values)).toEqual([
    ["waiting", 0, 10],
    ["failed", 10, 20],
    ["waiting", 20, 30],
    ["running", 30, 100],
  ]);
});

it("puts each packet's lane under its parent's, whatever the parents are", () => {
  const parents = { a: undefined, b: "gone", c: "a", d: "c", e: "e" };
  const entries = Object.entries(parents).map(([packetId, parentPacketId]) => ({
    packetId,
    details: { parentPacketId },
  }));
  expect(lanesOf(entries, 0).map(({ id, depth }) => id + depth)).toEqual(["a0", "c1", "d2", "b0", "e0"]);
});

it("words a nested condition so that it can be read in only one way", () => {
  const any = [{ key: "load", above: 0 }, { not: { key: "lock", is: null } }];
  expect(conditionWords({ all: [{ namespace: "ci", key: "build", changed_to: "" }, { any }] })).toBe(
    "ci/build becomes “” and (default/load rises above 0 or not (default/lock is absent))",
  );
});

it("reads a long, honest text as Markdown, and gives back as written what would take too long", () => {
  const section =
    "## Step\n\nRun `npm test` (see [the *guide*](https://example.com)).\n\n- one\n  - **two**\n    > three\n\n";
  expect(JSON.stringify(tokensOf(section.repeat(50_000 / section.length)))).not.toContain("verbatim");
  const nested = "> ".repeat(25_000);
  expect(tokensOf(nested)).toEqual([{ type: "verbatim", raw: nested }]);
  expect(tokensOf("*a _".repeat(12_500))[0].tokens).toMatchObject([{ type: "verbatim" }]);
});
