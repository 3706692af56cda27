import type { VNode } from "preact";
import type { Incident, WorkChange, WorkConflict } from "../../../schema/work.ts";
import { commandForConflict, commandForIncident, describeIncident, describeLines } from "../../../schema/work-words.ts";
import { labelOf } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { about, useQuery } from "../../live/query.ts";
import { repository } from "../../live/repository.ts";
import { conflicts, incidents } from "../../live/work.ts";
import { param } from "../../shell/router.ts";
import { Copyable, Filter } from "../../ui/controls.tsx";
import { mentions, plural } from "../../ui/format.ts";
import { Columns, Empty, Inline, Loaded, Page, Panel, Stack } from "../../ui/layout.tsx";
import { AgentLink, Badge, Muted, type Tone } from "../../ui/marks.tsx";
import { type Column, Table, useStartOf } from "../../ui/table.tsx";
import { Ago } from "../../ui/time.tsx";
import { Place } from "../agents/work.tsx";
import { style } from "./changes.module.css";

const MAX_CHANGES = 5000;

const INCIDENT_TONES: Record<Incident["kind"], Tone> = {
  refused: "warn",
  harmed: "bad",
  restored: "good",
  adopted: "violet",
  committed: "plain",
};

const isWanted = (paths: string[], ...agents: (string | null)[]): boolean =>
  mentions(param("q"), ...paths, ...agents, ...agents.map((name) => name && labelOf(name)));

const Author = ({ name }: { name: string | null }): VNode =>
  name ? <AgentLink name={name} /> : <Muted>the person</Muted>;

const ConflictItem = ({ conflict }: { conflict: WorkConflict }): VNode => (
  <li class={style.item}>
    <Inline>
      <code>{conflict.path}</code>
      {!conflict.certain && <Badge>not certain</Badge>}
    </Inline>
    {conflict.sides.map((side) => (
      <Inline key={side.tree}>
        <Author name={side.agent} />
        <Badge tone="warn">{describeLines({ ...conflict, lines: side.lines })}</Badge>
        <Place of={{ ...side, repository: conflict.repository }} />
      </Inline>
    ))}
    <Copyable text={commandForConflict(conflict)} />
  </li>
);

function Conflicts(): VNode | null {
  const [shown, more] = useStartOf(
    conflicts.value.filter(({ path, agents }) => isWanted([path], ...agents)),
    10,
  );
  if (shown.length === 0) return null;
  return (
    <Panel title="Conflicts">
      <ul>
        {shown.map((conflict) => (
          <ConflictItem key={conflict.sides.map(({ tree }) => tree) + conflict.path} conflict={conflict} />
        ))}
      </ul>
      {more}
    </Panel>
  );
}

function IncidentItem({ incident }: { incident: Incident }): VNode {
  const command = commandForIncident(incident);
  return (
    <li class={style.item}>
      <p>
        <Badge tone={INCIDENT_TONES[incident.kind]}>{incident.kind}</Badge> {describeIncident(incident, labelOf)}
      </p>
      <p class={style.item.note}>
        <Place of={incident} /> <Ago at={incident.created_at} />
      </p>
      {command && <Copyable text={command} />}
    </li>
  );
}

function Incidents(): VNode {
  const wanted = incidents.value.filter(({ paths, agent, others }) => isWanted(paths, agent, ...others));
  const [shown, more] = useStartOf(wanted, 10);
  return (
    <Panel title="What happened">
      {shown.length === 0 && <Empty icon="check" title="Nothing was refused, overwritten or restored" />}
      <ul>
        {shown.map((incident) => (
          <IncidentItem key={incident.id} incident={incident} />
        ))}
      </ul>
      {more}
    </Panel>
  );
}

const COLUMNS: Column<WorkChange>[] = [
  { title: "File", fit: "rest", cell: ({ path }) => <code title={path}>{path}</code> },
  {
    title: "By",
    fit: "tight",
    cell: ({ agent, candidates }) =>
      candidates ? <Muted>perhaps {candidates.map(labelOf).join(" or ")}</Muted> : <Author name={agent} />,
  },
  { title: "State", fit: "tight", cell: ({ committed }) => <Muted>{committed ? "committed" : "uncommitted"}</Muted> },
];

function Tree({ rows }: { rows: WorkChange[] }): VNode {
  const first = rows[0] as WorkChange;
  const title = first.branch ?? "No branch";
  return (
    <Panel title={title} actions={<Place of={{ ...first, branch: null }} />}>
      <Table
        label={`Files on ${title}`}
        columns={COLUMNS}
        items={rows}
        keyOf={(row) => [row.agent, row.uncertain, row.path].join()}
      />
    </Panel>
  );
}

const NoChanges = (): VNode => (
  <Panel>
    <Empty icon="changes" title="Nothing is changed and unmerged">
      <p>The hooks report each file that an agent changes. To report a repository yourself, run this in it:</p>
      <Copyable text="signalbox changes" />
    </Empty>
  </Panel>
);

function Trees({ of }: { of: WorkChange[] }): VNode {
  const wanted = of.filter(({ path, branch, agent }) => isWanted([path, branch ?? ""], agent));
  const [shown, more] = useStartOf([...Map.groupBy(wanted, ({ tree }) => tree)], 12);
  if (of.length === 0) return <NoChanges />;
  return (
    <>
      {shown.length === 0 && <Empty icon="search" title="No file, branch or agent matches the filter" />}
      {shown.map(([tree, rows]) => (
        <Tree key={tree} rows={rows} />
      ))}
      {more}
      {of.length === MAX_CHANGES && <Muted>Only the first {plural(MAX_CHANGES, "change")} are shown.</Muted>}
    </>
  );
}

export function Changes(): VNode {
  const input = { repository: repository.value, limit: MAX_CHANGES };
  const changes = useQuery(
    { load: () => hub.call("work.changes", input), staleAfter: about("work.changed", "work.incident") },
    [input.repository],
  );
  const files = new Set(changes.data.value?.map(({ tree, path }) => tree + path)).size;
  return (
    <Page
      title="Changes"
      summary={`${plural(files, "unmerged file")} · ${plural(conflicts.value.length, "conflict")}`}
      actions={<Filter name="q" label="Filter by file or agent" />}
    >
      <Conflicts />
      <Columns>
        <Stack>
          <Loaded query={changes}>{(all) => <Trees of={all} />}</Loaded>
        </Stack>
        <Incidents />
      </Columns>
    </Page>
  );
}
