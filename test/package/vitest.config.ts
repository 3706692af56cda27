import { defineConfig } from "vitest/config";

// Apart from `npm test`, because installing takes the network and minutes. Packing rebuilds dist/, so files take turns.
export default defineConfig({
  test: { include: ["test/package/*.test.ts"], testTimeout: 120_000, hookTimeout: 1_200_000, fileParallelism: false },
});
