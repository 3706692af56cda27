import type { VNode } from "preact";
import type { FeedEvent, InputOf } from "../../../lib/client/index.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { channels, labelOf, nameOf } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { about, type Query, useQuery } from "../../live/query.ts";
import { repository } from "../../live/repository.ts";
import { Empty } from "../../ui/layout.tsx";
import { AgentLink, Badge, Cut, Muted, type Tone } from "../../ui/marks.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Ago } from "../../ui/time.tsx";

const neverInFeed = about("agent.updated", "message.read", "message.reacted", "message.acked", "claim.updated");

/** Events do not say how the feed words them, so it is read again after them. An older page does not change. */
export const useFeed = (input: InputOf<"feed.list">): Query<FeedEvent[]> =>
  useQuery(
    {
      load: () => hub.call("feed.list", { ...input, repository: repository.value }),
      staleAfter: (event) => !input.before && !neverInFeed(event),
      spacingMs: SECOND_MS,
    },
    Object.values(input),
  );

/** Agents post types of their own, so the tone goes by the words in a type. */
const TONES: [RegExp, Tone][] = [
  [/dead|fail|error|stuck|loop|harm|br(?:eak|oken)/, "bad"],
  [/wait|retry|expire|conflict|refused|needs/, "warn"],
  [/message|channel/, "accent"],
  [/claim|release/, "violet"],
  [/task|^register|restored/, "good"],
];

function subjectOf({ type, target, preview }: FeedEvent): string | undefined {
  if (!target || preview?.startsWith(`${target} `)) return undefined;
  if (type !== "message" || target === "broadcast") return target;
  return channels.data.value?.some(({ name }) => name === target) ? `#${target}` : `to ${labelOf(target)}`;
}

/** A message's start, without the commonest marks of Markdown. */
const previewOf = ({ type, preview }: FeedEvent): string | null | undefined =>
  type === "message" ? preview?.replace(/```\w*|`|\*\*(\w[^*]*)\*\*/g, "$1") : preview;

const COLUMNS: Column<FeedEvent>[] = [
  {
    title: "Agent",
    fit: "tight",
    cell: ({ agent_id: id }) =>
      id && nameOf(id) !== id ? <AgentLink name={nameOf(id)} /> : <Muted>{id ? "removed" : "hub"}</Muted>,
  },
  {
    title: "Type",
    fit: "tight",
    cell: ({ type }) => (
      <Badge tone={TONES.find(([words]) => words.test(type))?.[1]}>
        <Cut>{type.replaceAll("_", " ")}</Cut>
      </Badge>
    ),
  },
  {
    title: "What",
    fit: "rest",
    cell: (event) => (
      <span title={event.preview ?? undefined}>
        {subjectOf(event)}{" "}
        <Muted>
          {subjectOf(event) && event.preview && "· "}
          {previewOf(event)}
        </Muted>
      </span>
    ),
  },
  {
    title: "When",
    fit: "tight",
    cell: ({ created_at }) => (
      <Muted>
        <Ago at={created_at} />
      </Muted>
    ),
  },
];

export const Feed = ({ events }: { events: readonly FeedEvent[] }): VNode =>
  events.length === 0 ? (
    <Empty icon="activity" title="Nothing has happened yet">
      <p>Each message, claim, refusal, commit, task and change of state shows here as it happens.</p>
    </Empty>
  ) : (
    <Table label="Events" columns={COLUMNS} items={events} keyOf={({ id }) => id} />
  );
