import type { VNode } from "preact";
import type { Agent } from "../../../lib/client/index.ts";
import { shownName } from "../../../schema/work-words.ts";
import { agents, agentsById, allAgents, kindOf, lastActiveAt, presentAgents } from "../../live/agents.ts";
import { claimsByAgent } from "../../live/claims.ts";
import { here, param } from "../../shell/router.ts";
import { Filter } from "../../ui/controls.tsx";
import { mentions, number } from "../../ui/format.ts";
import { Empty, Inline, Loaded, Page, Panel } from "../../ui/layout.tsx";
import { Avatar, Badge, Cut, Muted } from "../../ui/marks.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Ago } from "../../ui/time.tsx";
import { style } from "./agents.module.css";
import { ClaimBadges, NoAgents } from "./parts.tsx";
import { abilitiesOf, Profile } from "./profile.tsx";
import { Place, WorkState } from "./work.tsx";

const SHOWN_SKILLS = 2;

function Skills({ agent }: { agent: Agent }): VNode {
  const skills = abilitiesOf(agent);
  return (
    <Inline>
      {skills.slice(0, SHOWN_SKILLS).map((skill) => (
        <Badge key={skill}>
          <Cut>{skill}</Cut>
        </Badge>
      ))}
      {skills.length > SHOWN_SKILLS && <Muted>+{skills.length - SHOWN_SKILLS}</Muted>}
    </Inline>
  );
}

function Doing({ agent }: { agent: Agent }): VNode {
  const text = [agent.work?.title, agent.status_text].filter(Boolean).join(" · ");
  return (
    <>
      <p class={style.doing} title={text}>
        {text}
      </p>
      {agent.work ? <Place of={agent.work} /> : <Skills agent={agent} />}
    </>
  );
}

const heldBy = ({ name }: Agent): string[] =>
  claimsByAgent.value.get(name)?.flatMap(({ resources }) => resources) ?? [];

function Who({ agent }: { agent: Agent }): VNode {
  const { name, status } = agent;
  return (
    <a class={style.who} href={here({ agent: name })}>
      <Avatar name={name} status={status} />
      <span class={style.who.words}>
        <strong class={style.who.name}>{shownName(agent)}</strong>
        <Muted>{[agent.work?.client, status, kindOf(agent)].filter(Boolean).join(" · ")}</Muted>
      </span>
    </a>
  );
}

const COLUMNS: Column<Agent>[] = [
  {
    title: "Agent",
    fit: "tight",
    cell: (agent) => <Who agent={agent} />,
  },
  { title: "State", fit: "tight", cell: (agent) => <WorkState agent={agent} /> },
  { title: "Doing", fit: "rest", cell: (agent) => <Doing agent={agent} /> },
  {
    title: "Holds",
    fit: "tight",
    cell: (agent) => (
      <Inline>
        <ClaimBadges agent={agent.name} />
        {heldBy(agent)
          .slice(0, 1)
          .map((resource) => (
            <code key={resource} class={style.held}>
              <Cut>{resource}</Cut>
            </code>
          ))}
      </Inline>
    ),
  },
  {
    title: "Last active",
    fit: "tight",
    minor: true,
    cell: (agent) => (
      <Muted>
        <Ago at={lastActiveAt(agent)} />
      </Muted>
    ),
  },
];

function List(): VNode {
  const shown = agents.value.filter((agent) =>
    mentions(
      param("q"),
      agent.name,
      shownName(agent),
      agent.status_text,
      agent.work?.title ?? null,
      agent.work?.branch ?? null,
      ...abilitiesOf(agent),
    ),
  );
  if (agents.value.length === 0) return <NoAgents title="No agent has registered yet" />;
  if (shown.length === 0) return <Empty icon="search" title="No agent matches the filter" />;
  return <Table label="Agents" columns={COLUMNS} items={shown} keyOf={({ id }) => id} />;
}

export function Agents(): VNode {
  const online = presentAgents.value.length;
  const chosen = allAgents.value.find(({ name }) => name === param("agent"));
  return (
    <Page
      title="Agents"
      summary={`${number(online)} online · ${number(agents.value.length - online)} offline`}
      actions={<Filter name="q" label="Filter by name, task or skill" />}
    >
      <Panel>
        <Loaded query={agentsById}>{() => <List />}</Loaded>
      </Panel>
      {chosen && <Profile agent={chosen} />}
    </Page>
  );
}
