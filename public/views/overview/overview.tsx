import type { VNode } from "preact";
import type { Agent } from "../../../lib/client/index.ts";
import { describeIncident } from "../../../schema/work-words.ts";
import { agentsById, kindOf, labelOf, presentAgents } from "../../live/agents.ts";
import { attention, unreadMail } from "../../live/attention.ts";
import { claims, shownClaims } from "../../live/claims.ts";
import { canNotify, isNotifying, switchNotifications } from "../../live/notifications.ts";
import { queues } from "../../live/tasks.ts";
import { allConflicts, allIncidents, incidents, trees } from "../../live/work.ts";
import { link } from "../../shell/router.ts";
import { Button } from "../../ui/controls.tsx";
import { plural } from "../../ui/format.ts";
import { Icon, type IconName } from "../../ui/icon.tsx";
import { Loaded, Page, Panel, Row, Stack } from "../../ui/layout.tsx";
import { Avatar, Badge, type Tone } from "../../ui/marks.tsx";
import { useStartOf } from "../../ui/table.tsx";
import { Ago, Since } from "../../ui/time.tsx";
import { Feed, useFeed } from "../activity/feed.tsx";
import { ClaimBadges, NoAgents } from "../agents/parts.tsx";
import { Place, WorkState } from "../agents/work.tsx";
import { Chart } from "./chart.tsx";
import { style } from "./overview.module.css";

const Sign = ({ tone, icon }: { tone: Tone; icon: IconName }): VNode => (
  <span class={style.sign} data-tone={tone}>
    <Icon name={icon} />
  </span>
);

function Attention(): VNode {
  const [shown, more] = useStartOf(attention.value, 6);
  const isKnown = [agentsById, claims, queues, unreadMail, allConflicts, allIncidents].every(({ data }) => data.value);
  return (
    <Panel
      title="Needs attention"
      actions={
        <>
          {canNotify && (
            <Button kind="quiet" icon="bell" onClick={switchNotifications}>
              {isNotifying.value ? "Stop notifying me" : "Notify me"}
            </Button>
          )}
          {shown.length > 0 && <Badge>{attention.value.length}</Badge>}
        </>
      }
    >
      <ul class={style.list}>
        {shown.map(({ tone, icon, text, detail, href, since }) => (
          <Row
            key={text + detail}
            start={<Sign tone={tone} icon={icon} />}
            detail={detail}
            end={since && <Since at={since} />}
          >
            <a class={style.list.link} href={href}>
              {text}
            </a>
          </Row>
        ))}
        {shown.length === 0 && (
          <Row
            start={isKnown ? <Sign tone="good" icon="check" /> : <Sign tone="plain" icon="wait" />}
            detail="Agents that wait for you or are stuck, conflicts and overwritten work show here."
          >
            <strong>{isKnown ? "All clear" : "Looking…"}</strong>
          </Row>
        )}
      </ul>
      {more}
    </Panel>
  );
}

/** An agent is known by what it was asked to do, until the person gives it a name. */
function OnlineAgent({ agent }: { agent: Agent }): VNode {
  const { name, label, status, status_text, work } = agent;
  const heading = [label, work?.title].filter(Boolean).join(": ");
  const detail = (
    <span class={style.facts}>
      {heading && <span>{name}</span>}
      {work && !name.startsWith(work.client) && <span>{work.client}</span>}
      {work && <Place of={work} />}
      <span>{status_text ?? (work ? undefined : status)}</span>
      <span>{kindOf(agent)}</span>
    </span>
  );
  return (
    <Row start={<Avatar name={name} status={status} />} detail={detail}>
      <div class={style.heading}>
        <a class={style.list.link} href={link("/agents", { agent: name })}>
          {heading || name}
        </a>
        <ClaimBadges agent={name} />
        <WorkState agent={agent} />
      </div>
    </Row>
  );
}

function Work(): VNode | null {
  const latest = incidents.value.slice(0, 3);
  if (trees.value.length + latest.length === 0) return null;
  return (
    <Panel
      title="Changes"
      actions={
        <Button kind="quiet" href="/changes">
          All changes
        </Button>
      }
    >
      <ul>
        {trees.value.slice(0, 5).map((tree) => (
          <Row key={tree.tree} end={plural(tree.files, "unmerged file")}>
            <Place of={tree} />
          </Row>
        ))}
        {latest.map((incident) => (
          <Row key={incident.id} end={<Ago at={incident.created_at} />}>
            {describeIncident(incident, labelOf)}
          </Row>
        ))}
      </ul>
    </Panel>
  );
}

function Online(): VNode {
  const [shown, more] = useStartOf(presentAgents.value, 10);
  return (
    <Panel title="Online" custom={style.online}>
      <Loaded query={agentsById}>
        {() =>
          shown.length === 0 ? (
            <NoAgents title="No agent is online" />
          ) : (
            <ul class={style.list}>
              {shown.map((agent) => (
                <OnlineAgent key={agent.id} agent={agent} />
              ))}
            </ul>
          )
        }
      </Loaded>
      {more}
    </Panel>
  );
}

function Latest(): VNode {
  const feed = useFeed({ limit: 7 });
  return (
    <Panel
      title="Latest"
      actions={
        <Button kind="quiet" href="/activity">
          All activity
        </Button>
      }
    >
      <Loaded query={feed}>{(events) => <Feed events={events} />}</Loaded>
    </Panel>
  );
}

function summary(): string {
  const files = trees.value.reduce((sum, tree) => sum + tree.files, 0);
  const held = shownClaims.value.length;
  return `${plural(presentAgents.value.length, "agent")} online · ${plural(held, "claim")} held · ${plural(files, "unmerged file")}`;
}

export const Overview = (): VNode => (
  <Page title="Overview" summary={summary()}>
    <div class={style.panels}>
      <Attention />
      <Online />
      <Stack>
        <Work />
        {agentsById.data.value && <Chart />}
      </Stack>
    </div>
    <Latest />
  </Page>
);
