import { stored } from "../live/stored.ts";

/** Who last logged in from this browser. None of it is secret. */
export const last = { workspace: stored("workspace"), name: stored("login"), device: stored("device") };
