import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";

/** Runs `script` in a process of its own, where `megabytes()` and `growths` describe the newest WASM memory. */
function measure(script) {
  const program = `
    let memory, growths = 0;
    WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
      construct(Instance, args) {
        const instance = new Instance(...args);
        memory = instance.exports.memory;
        return instance;
      },
    });
    const megabytes = () => memory.buffer.byteLength / 2 ** 20;
    const { Matcher } = await import("${new URL("../../../dist/lib/fuzzy/index.js", import.meta.url)}");
    const range = (from, count) => Array.from({ length: count }, (_, n) => from + n);
    const path = (id) => "packages/" + "nested/".repeat(id % 11) + "source/file-" + id + ".ts";
    function fill(matcher, from, count) {
      for (let at = from; at < from + count; at += 500) {
        const before = megabytes();
        matcher.addCandidates(range(at, 500), range(at, 500).map(path));
        if (megabytes() > before) growths++;
      }
      return matcher;
    }
    console.log(JSON.stringify(await (async () => { ${script} })()));`;
  return JSON.parse(execFileSync(process.execPath, ["--expose-gc", "--input-type=module"], { input: program }));
}

it("holds 500,000 paths in well under a Worker's memory, grown in few steps, and reuses what is removed", () => {
  const { loaded, growths, churned, found } = measure(`
    const matcher = fill(new Matcher(), 0, 500_000);
    matcher.idOf("");
    // The second search builds the index.
    for (const query of ["x", "y"]) matcher.match(query);
    const loaded = megabytes();
    for (let round = 0; round < 10; round++) {
      matcher.removeCandidates(range(0, 25_000).map((n) => 20 * n + round));
      fill(matcher, 500_000 + 25_000 * round, 25_000);
    }
    return { loaded, growths, churned: megabytes(), found: matcher.idOf(path(749_999)) };`);
  expect(loaded).toBeLessThan(76);
  expect(growths).toBeLessThan(100);
  expect(churned).toBeLessThan(loaded * 1.15);
  expect(found).toBe(749_999);
});

it("makes room for one large load at once, and uses that room again for the next", () => {
  const { growths, first, last } = measure(`
    const ids = range(0, 200_000);
    const matcher = new Matcher(ids, ids.map(path));
    const first = megabytes();
    for (let round = 0; round < 3; round++) matcher.setCandidates(ids, ids.map(path));
    return { growths, first, last: megabytes() };`);
  expect(growths).toBeLessThan(12);
  expect(last).toBeLessThan(first * 1.15);
});

it.each([
  ["disposed", "fill(new Matcher(), 0, 20_000).dispose();"],
  ["dropped", "fill(new Matcher(), 0, 20_000); gc(); await new Promise((done) => setTimeout(done, 10));"],
])("frees the memory of a %s matcher", (_, useOne) => {
  expect(measure(`for (let n = 0; n < 20; n++) { ${useOne} } return megabytes();`)).toBeLessThan(15);
});

it("bounds its memory when a loop drops matchers without ever yielding", () => {
  const { peak, survivor } = measure(`
    const first = new Matcher([1], ["kept"]);
    let peak = 0;
    for (let n = 0; n < 50; n++) {
      new Matcher(range(0, 500), Array(500).fill("x".repeat(10_000)));
      peak = Math.max(peak, megabytes());
    }
    return { peak, survivor: first.idOf("kept") };`);
  expect(peak).toBeLessThan(190);
  expect(survivor).toBe(1);
});
