import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";

// The Cloudflare tools would otherwise call home.
Object.assign(process.env, {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
});

const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    projects: [
      {
        plugins: [
          cloudflareTest({
            wrangler: { configPath: "./wrangler.toml" },
            miniflare: { bindings: { SIGNALBOX_LOCAL: "true" } },
          }),
        ],
        test: {
          name: "workerd",
          include: ["test/functions/**/*.test.ts"],
          setupFiles: ["test/support/seed.ts", "test/functions/support/setup.ts"],
          ...timeouts,
        },
      },
      {
        test: {
          name: "node",
          include: ["test/{schema,lib,cli,e2e,faults,public}/**/*.test.ts"],
          setupFiles: ["test/support/seed.ts", "test/oldest-node/command.ts"],
          ...timeouts,
        },
      },
    ],
  },
});
