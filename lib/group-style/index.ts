import { createUnplugin, type UnpluginInstance, type VitePlugin } from "unplugin";
import { setUpEsbuild } from "./esbuild.ts";
import { type GroupStyleOptions, readPluginOptions } from "./options.ts";
import { rollupHooks } from "./rollup.ts";
import { siblingPath } from "./wrapper.ts";

export type { GroupStyleOptions };

type Plugins = Pick<UnpluginInstance<GroupStyleOptions | undefined, false>, "esbuild" | "rollup" | "vite" | "webpack">;

// Each bundler gets hooks of its own: the shared ones cannot ask it where a style sheet lies.
const plugin = createUnplugin<GroupStyleOptions | undefined, false>((options) => {
  const settings = readPluginOptions(options);
  const hooks = rollupHooks(settings);
  return {
    name: "signalbox:group-style",
    enforce: "pre",
    rollup: hooks,
    vite: hooks as Partial<VitePlugin>,
    esbuild: { setup: (build) => setUpEsbuild(build, settings) },
    webpack(compiler) {
      // The first rule's loader is the leftmost, and so stands before the project's CSS loaders.
      compiler.options.module.rules.unshift({
        test: settings.covers,
        resourceQuery: /^$/,
        dependency: { not: ["url"] },
        use: { loader: siblingPath("loader"), options: { separator: settings.separator } },
      });
    },
  };
});

/** The plugin for esbuild, which compiles CSS Modules itself. */
export const esbuild: Plugins["esbuild"] = plugin.esbuild;
/** The plugin for Rollup, beside a plugin that compiles CSS Modules. */
export const rollup: Plugins["rollup"] = plugin.rollup;
/** The plugin for Vite. */
export const vite: Plugins["vite"] = plugin.vite;
/** The plugin for webpack, beside a rule with css-loader. Use it or the loader, not both. */
export const webpack: Plugins["webpack"] = plugin.webpack;

/**
 * Makes each CSS Module export `style`, its classes in nested groups, and `mergeStyle`.
 *
 * @example await build({ entryPoints: ["app.js"], bundle: true, outdir: "out", plugins: [groupStyle.esbuild()] });
 */
const groupStyle: Plugins = { esbuild, rollup, vite, webpack };
export default groupStyle;
