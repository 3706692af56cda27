import { availableParallelism } from "node:os";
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

/** Scenarios that take long, or start many hubs. `npm run test:long` runs them, and `npm test` all the rest. */
const LONG = [
  "test/functions/bad-input.test.ts",
  "test/faults/**/*.test.ts",
  "test/e2e/{day,ten-agents,mailman/planner,login,deploy,limits,data-folder}.test.ts",
  "test/lib/fuzzy/memory.test.ts",
  "test/cli/hooks/{chaos,backlog,containers}.test.ts",
  "test/cli/{hub-faults,transfer,setup/lasting,setup/upgrade}.test.ts",
];

function filesOf(mode, isWorkerd, all) {
  if (mode !== "long") return { include: [all], exclude: LONG };
  return { include: LONG.filter((pattern) => pattern.startsWith("test/functions/") === isWorkerd) };
}

export default defineConfig(({ mode }) => ({
  test: {
    // Many tests wait for a process or a socket, which leaves a core free for another file.
    maxWorkers: availableParallelism() + 1,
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
          // Loading the Worker takes longer than most files' tests, and each test starts from empty storage anyway.
          isolate: false,
          ...filesOf(mode, true, "test/functions/**/*.test.ts"),
          setupFiles: ["test/support/seed.ts", "test/functions/support/setup.ts"],
          ...timeouts,
        },
      },
      {
        test: {
          name: "node",
          ...filesOf(mode, false, "test/{schema,lib,cli,e2e,faults,public}/**/*.test.ts"),
          setupFiles: ["test/support/seed.ts", "test/oldest-node/command.ts"],
          ...timeouts,
        },
      },
    ],
  },
}));
