// The person writes as an agent of their own.
import { computed } from "@preact/signals";
import type { Client } from "../../lib/client/index.ts";
import { allAgents, isPerson } from "./agents.ts";
import { createCaller } from "./hub.ts";
import { viewer } from "./session.ts";

/** The name that the command writes under too: the login's, or on an open hub that of the machine's user. */
const wantedName = (): string => viewer.data.value?.name ?? viewer.data.value?.person ?? "human";

const belongsToProgram = (name: string): boolean =>
  allAgents.value.some(
    (agent) => agent.name === name && !isPerson(agent) && (agent.work || agent.status !== "offline"),
  );

/** Never the name of a working agent, whose mail the page would mark as read. */
export const ownName = computed(() => {
  const wanted = wantedName();
  let name = wanted;
  for (let number = 2; belongsToProgram(name); number++) name = `${wanted.slice(0, 58)}-${number}`;
  return name;
});

export const ownAgent = computed(() => allAgents.value.find(({ name }) => name === ownName.value));

/** A client that acts as the person's agent, which has been registered and has joined `channel`. */
export async function asPerson(channel?: string | null): Promise<Client> {
  const [name, channels] = [ownName.value, channel ? [channel] : []];
  const caller = createCaller(name);
  await caller.call("agents.register", { name, resume: true, metadata: { person: true }, channels });
  return caller;
}
