import { instantiate } from "#wasm/fuzzy";
import compiled from "#wasm-module/fuzzy";
import { Core } from "../wasm/core.ts";

export const core = new Core(() => instantiate(compiled));
