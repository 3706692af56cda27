import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { agents } from "../../live/agents.ts";
import { here, idParam, param, setParams } from "../../shell/router.ts";
import { Button, Select } from "../../ui/controls.tsx";
import { Empty, Inline, Loaded, Page, Panel } from "../../ui/layout.tsx";
import { Feed, useFeed } from "./feed.tsx";

const PAGE = 50;
const HUB_TYPES = [
  "message",
  "register",
  "unregister",
  "state_change",
  "claim",
  "release",
  "deadlock",
  "error",
  "rule",
  "stuck",
  "needs_you",
  "refused",
  "harmed",
  "restored",
  "conflict",
  "commit",
];

export function Activity(): VNode {
  const [agent, type, before] = [param("agent"), param("type"), idParam("before")];
  const feed = useFeed({ agent, type, before, limit: PAGE });
  const events = feed.data.value ?? [];
  // Agents post types of their own, so the choice grows with what is seen.
  const types = useMemo(() => new Set(HUB_TYPES), []);
  for (const event of events) types.add(event.type);
  const filter = (name: string) => (value: string) => setParams({ [name]: value, before: undefined });
  const pauseOrResume = (): void => setParams({ before: before ? undefined : (events[0]?.id ?? 0) + 1 });
  return (
    <Page
      title="Activity"
      summary={before ? "Paused" : "Newest first"}
      actions={
        <>
          <Select
            label="Agent"
            none="All agents"
            options={agents.value.map(({ name }) => name)}
            value={agent}
            onChange={filter("agent")}
          />
          <Select label="Type" none="All types" options={[...types].sort()} value={type} onChange={filter("type")} />
          <Button onClick={pauseOrResume}>{before ? "Follow the newest" : "Pause"}</Button>
        </>
      }
    >
      <Panel>
        <Loaded query={feed}>
          {() =>
            events.length === 0 && (agent || type || before) ? (
              <Empty icon="search" title="No event passes these filters" />
            ) : (
              <Feed events={events} />
            )
          }
        </Loaded>
      </Panel>
      {events.length === PAGE && (
        <Inline end>
          <Button href={here({ before: events.at(-1)?.id })}>Older</Button>
        </Inline>
      )}
    </Page>
  );
}
