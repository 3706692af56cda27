import { defineConfig } from "vitest/config";

// Apart from `npm test`, because the clients are a large download and need a network of their own.
export default defineConfig({
  test: { include: ["test/clients/*.test.ts"], testTimeout: 180_000, hookTimeout: 180_000 },
});
