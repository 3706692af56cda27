import { build } from "esbuild";

/** Bundles `appLogin` as the hub's /login.js, for a page with no bundler. */
export async function buildLoginScript(): Promise<void> {
  await build({
    entryPoints: ["lib/login/app.ts"],
    outfile: "dist/public/login.js",
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    logLevel: "warning",
  });
}
