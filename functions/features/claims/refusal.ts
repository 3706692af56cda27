import { Refusal } from "../../../schema/errors.ts";
import { MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import { type Obstacle, toConflict } from "./contention.ts";

const MAX_TOLD = 3;

function spellSpan(ms: number): string {
  if (ms < 2 * MINUTE_MS) return `${Math.ceil(ms / SECOND_MS)} s`;
  const minutes = Math.round(ms / MINUTE_MS);
  return minutes < 120 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
}

function sentence(obstacle: Obstacle, now: number): string {
  const { agent, resource, wanted, reason, expires_at, mode } = toConflict(obstacle);
  const what = `"${resource}"${resource === wanted ? "" : `, which overlaps "${wanted}",`}`;
  const why = reason ? ` Reason: ${JSON.stringify(reason)}.` : "";
  const { stake } = obstacle;
  if (!("id" in stake)) return `${agent} waits for ${what} and comes first.${why}`;
  const verb = mode === "shared" ? "shares" : "holds";
  return `${agent} ${verb} ${what} until ${expires_at} UTC (${spellSpan(stake.expiresAt - now)} from now).${why}`;
}

function circleSentence([first, ...others]: readonly string[]): string {
  const chain = [...others, first].join(", who waits for ");
  return `Deadlock: ${first} waits for ${chain}. Release what you hold, then claim all that you need in one call.`;
}

/** Says who holds what, why and until when. `deadlock` names the agents of a circle, the refused one first. */
export function refuseClaim(obstacles: readonly Obstacle[], now: number, deadlock: string[] | undefined): Refusal {
  const told = obstacles.slice(0, MAX_TOLD).map((obstacle) => sentence(obstacle, now));
  if (obstacles.length > MAX_TOLD) told.push("There are more conflicts.");
  told.push(deadlock ? circleSentence(deadlock) : "Wait for it, send a message, or work on something else.");
  return new Refusal("CONFLICT", told.join(" "), { conflicts: obstacles.map(toConflict), deadlock });
}
