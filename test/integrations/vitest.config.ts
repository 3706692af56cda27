import { defineConfig } from "vitest/config";

// The Cloudflare tools would otherwise call home.
Object.assign(process.env, {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
});

export default defineConfig({
  test: {
    include: ["test/integrations/**/*.test.ts"],
    globalSetup: ["test/integrations/support/python.ts"],
    maxWorkers: 2,
    testTimeout: 240_000,
    hookTimeout: 240_000,
    expect: { poll: { timeout: 60_000 } },
  },
});
