// The libraries' tests, on the Node at the path in OLDEST_NODE. Vitest itself needs a newer one, so only
// the workers that it forks run there.
import { defineConfig } from "vitest/config";

if (!process.env.OLDEST_NODE) throw new Error("Set OLDEST_NODE to the path of a Node 20.19 binary.");
process.execPath = process.env.OLDEST_NODE;

export default defineConfig({
  test: {
    include: ["test/lib/**/*.test.ts"],
    // This one is about other runtimes, whose tools need a newer Node.
    exclude: ["test/lib/mailman/portable.test.ts"],
    // fast-check 5 needs Node 22.
    alias: { "fast-check": "fast-check-4" },
    setupFiles: ["test/support/seed.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
