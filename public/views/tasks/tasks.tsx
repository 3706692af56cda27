import type { VNode } from "preact";
import type { InputOf } from "../../../lib/client/index.ts";
import { LIMITS } from "../../../schema/limits.ts";
import type { RoleStatus, Task, TaskState } from "../../../schema/task-records.ts";
import { hub } from "../../live/hub.ts";
import { about, type Query, useQuery } from "../../live/query.ts";
import { repository, sharedNote } from "../../live/repository.ts";
import { queues } from "../../live/tasks.ts";
import { here, param, setParams } from "../../shell/router.ts";
import { Button, Select } from "../../ui/controls.tsx";
import { number, plural, preciseSpan, some } from "../../ui/format.ts";
import { Empty, Inline, Loaded, Page, Panel, Row } from "../../ui/layout.tsx";
import { Badge, Lamp, Muted } from "../../ui/marks.tsx";
import { type Column, Table, useStartOf } from "../../ui/table.tsx";
import { Ago } from "../../ui/time.tsx";
import { STATE_TONES, StateBadge, TaskActions } from "./parts.tsx";
import { style } from "./tasks.module.css";
import { Trace } from "./trace.tsx";

const PAGE = 50;
const COUNTED = ["queued", "running", "retrying", "dead"] as const;

const useTasks = (input: InputOf<"mailman.list">): Query<Task[]> =>
  useQuery(
    {
      load: () => hub.call("mailman.list", { ...input, repository: repository.value }),
      staleAfter: about("task.", "role."),
    },
    Object.values(input),
  );

const traceOf = ({ task_id, packet_id }: Task): string => here({ task: task_id, packet: packet_id });

function Queue({ role }: { role: RoleStatus }): VNode {
  const isChosen = role.name === param("role");
  return (
    <a
      class={style.queue}
      href={here({ role: isChosen ? undefined : role.name, after: undefined })}
      aria-current={isChosen}
    >
      <span class={style.queue.head}>
        <Lamp tone={role.workers.length > 0 ? "good" : "warn"} />
        <strong>{role.name}</strong>
        <Muted>{some(role.workers) || "no worker"}</Muted>
      </span>
      <span class={style.queue.counts}>
        {COUNTED.map((state) => (
          <span key={state} data-tone={role[state] > 0 ? STATE_TONES[state] : "plain"}>
            <span class={style.queue.count} data-none={role[state] === 0}>
              {number(role[state])}
            </span>{" "}
            {state}
          </span>
        ))}
      </span>
    </a>
  );
}

function DeadLetters({ role }: { role: string | undefined }): VNode | null {
  const dead = useTasks({ role, state: "dead", limit: LIMITS.pageSize }).data.value ?? [];
  const [shown, more] = useStartOf(dead, 5);
  if (dead.length === 0) return null;
  return (
    <Panel
      title="Dead letters"
      actions={<Badge tone="bad">{number(dead.length) + (dead.length === LIMITS.pageSize ? "+" : "")}</Badge>}
    >
      <ul>
        {shown.map((task) => (
          <Row key={task.packet_id} detail={task.error} end={<TaskActions task={task} />}>
            <a class={style.id} href={traceOf(task)}>
              {task.task_id}
            </a>{" "}
            <Muted>
              for {task.role}, after {plural(task.attempts, "attempt")}
            </Muted>
          </Row>
        ))}
      </ul>
      {more}
    </Panel>
  );
}

const COLUMNS: Column<Task>[] = [
  {
    title: "Task",
    fit: "tight",
    cell: (task) => (
      <a class={style.id} data-cut href={traceOf(task)}>
        {task.task_id}
      </a>
    ),
  },
  { title: "State", fit: "tight", cell: ({ state }) => <StateBadge state={state} /> },
  {
    title: "Route",
    fit: "rest",
    cell: ({ sender, role, worker, error, state }) => (
      <>
        <Muted>{sender} →</Muted> {role}{" "}
        <Muted>
          {worker && worker !== role && `by ${worker} `}
          {state !== "completed" && error && `· ${error}`}
        </Muted>
      </>
    ),
  },
  { title: "Attempts", fit: "tight", minor: true, cell: ({ attempts }) => attempts },
  {
    title: "Took",
    fit: "tight",
    minor: true,
    cell: (task) => task.finished_at && preciseSpan(Date.parse(task.finished_at) - Date.parse(task.created_at)),
  },
  {
    title: "Sent",
    fit: "tight",
    minor: true,
    cell: ({ created_at }) => (
      <Muted>
        <Ago at={created_at} />
      </Muted>
    ),
  },
];

const NoTasks = (): VNode => (
  <Empty icon="tasks" title="No task has been sent">
    <p>
      An agent offers to serve a role with the comm_task tool, and others send it tasks. The hub retries each until it
      is answered.
    </p>
  </Empty>
);

function Recent({ role }: { role: string | undefined }): VNode {
  const [state, after] = [param("state") as TaskState | undefined, param("after")];
  const tasks = useTasks({ role, state, after, limit: PAGE });
  const last = tasks.data.value?.[PAGE - 1];
  const choose = (value: string): void => setParams({ state: value, after: undefined });
  const nothing = role || state || after ? <Empty icon="search" title="No task passes these filters" /> : <NoTasks />;
  return (
    <>
      <Panel
        title={role ? `Packets for ${role}` : "Packets"}
        actions={
          <Select label="State" none="Any state" options={Object.keys(STATE_TONES)} value={state} onChange={choose} />
        }
      >
        <Loaded query={tasks}>
          {(all) =>
            all.length > 0 ? (
              <Table label="Packets" columns={COLUMNS} items={all} keyOf={({ packet_id }) => packet_id} />
            ) : (
              nothing
            )
          }
        </Loaded>
      </Panel>
      <Inline end>
        {after && <Button href={here({ after: undefined })}>Newest</Button>}
        {last && <Button href={here({ after: last.packet_id })}>Older</Button>}
      </Inline>
    </>
  );
}

export function Tasks(): VNode {
  const [role, task] = [param("role"), param("task")];
  const roles = queues.data.value ?? [];
  const [shown, more] = useStartOf(roles, 12);
  return (
    <Page
      title="Tasks"
      summary={plural(roles.length, "role") + (sharedNote(" · roles are shared by all repositories") ?? "")}
      actions={role && <Button href="/tasks">Show all roles</Button>}
    >
      <DeadLetters role={role} />
      {roles.length > 0 && (
        <nav class={style.queues} aria-label="Queues">
          {shown.map((each) => (
            <Queue key={each.name} role={each} />
          ))}
        </nav>
      )}
      {more}
      <Recent role={role} />
      {task && <Trace id={task} />}
    </Page>
  );
}
