import { appendFileSync, cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { type HubOptions, ROOT, removeFolder, startHub, temporaryFolder, type Variables } from "./hub.ts";

/** Alarms keep real time, so they are ignored; every call meets the deadlines anyway. */
const STOPPED_CLOCK = `
import { env as stoppedEnv } from "cloudflare:workers";
import { Workspace as StoppedWorkspace } from "./index.js";
StoppedWorkspace.prototype.alarm = () => {};
Date.now = () => Number(stoppedEnv.SIGNALBOX_STOPPED_AT);
globalThis.Date = new Proxy(Date, { construct: (Real, args) => new Real(...(args.length ? args : [Real.now()])) });
`;

/** `GET /clock/MS` sets how far the hub's clock is ahead. Alarms keep real time, and so come late. */
const SHIFTED_CLOCK = `
import { env as shiftedEnv } from "cloudflare:workers";
import shiftedWorker from "./index.js";
const [unshiftedNow, unshiftedFetch] = [Date.now, shiftedWorker.fetch];
let clockShift;
Date.now = () => unshiftedNow() + (clockShift ?? Number(shiftedEnv.SIGNALBOX_CLOCK_SHIFT));
shiftedWorker.fetch = (request, ...rest) => {
  const [, shift] = request.url.split("/clock/");
  if (shift === undefined) return unshiftedFetch(request, ...rest);
  clockShift = Number(shift);
  return new Response();
};
`;

/** A copy of the built command, with code added to its Worker. */
function patchedCommand(patch: string) {
  const root = temporaryFolder();
  for (const part of ["package.json", "dist"]) cpSync(join(ROOT, part), join(root, part), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(root, "node_modules"), "junction");
  appendFileSync(join(root, "dist/worker/index.js"), patch);
  return { root, command: join(root, "dist/cli/main.js") };
}

/** As `startHub`, with a clock that `advance` moves on, also across restarts. */
export async function startHubWithClock(variables: Variables = {}, start = startHub) {
  const { root, command } = patchedCommand(SHIFTED_CLOCK);
  const env = { ...variables, SIGNALBOX_CLOCK_SHIFT: "0" };
  const hub = await start({ command, env });
  const { stop } = hub;
  return Object.assign(hub, {
    async advance(ms: number) {
      env.SIGNALBOX_CLOCK_SHIFT = String(Number(env.SIGNALBOX_CLOCK_SHIFT) + ms);
      await fetch(`${hub.url}/clock/${env.SIGNALBOX_CLOCK_SHIFT}`);
    },
    stop: () => stop().then(() => removeFolder(root)),
  });
}

/** A command whose hub's clock stands still, so that stored data reads the same in any year. */
export function withStoppedClock() {
  const { root, command } = patchedCommand(STOPPED_CLOCK);
  return {
    startAt: (time: number, { env = {}, data = temporaryFolder() }: HubOptions = {}) =>
      startHub({ data, command, env: { ...env, SIGNALBOX_STOPPED_AT: String(time) } }),
    remove: () => removeFolder(root),
  };
}
