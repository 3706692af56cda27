import type { VNode } from "preact";
import type { BacklogState, BacklogTask } from "../../../schema/backlog.ts";
import { labelOf } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { about, type Query, useQuery } from "../../live/query.ts";
import { repository } from "../../live/repository.ts";
import { canWrite } from "../../live/session.ts";
import { repositoryLabel } from "../../live/work.ts";
import { here, param, setParams } from "../../shell/router.ts";
import { Button, Choice, Copyable, Filter } from "../../ui/controls.tsx";
import { number, some } from "../../ui/format.ts";
import { Empty, Loaded, Page, Panel, Row } from "../../ui/layout.tsx";
import { AgentLink, Badge, Muted } from "../../ui/marks.tsx";
import { useStartOf } from "../../ui/table.tsx";
import { NewTask, STATE_TONES, summaryOf, TaskDetail } from "./task.tsx";

const MAX_TASKS = 500;

const OPEN_STATES = { failed: "Failed", running: "Running", ready: "Ready", blocked: "Blocked" };
const ENDED_STATES = { done: "Done", cancelled: "Cancelled" };

/** Each state is asked for apart, so that thousands that are blocked cannot hide the one that runs. */
function useTasks(states: BacklogState[], q: string | undefined): Query<BacklogTask[]> {
  const input = { repository: repository.value, q, limit: MAX_TASKS };
  const load = async () =>
    (await Promise.all(states.map((state) => hub.call("tasks.list", { ...input, state })))).flat();
  return useQuery({ load, staleAfter: about("backlog.") }, [q, states.join()]);
}

function TaskRow({ task, textOf }: { task: BacklogTask; textOf(id: string): string }): VNode {
  const { id, agent, to, state, priority, blocked_by, error, paths, skipped } = task;
  const notes = [
    state === "blocked" && `Waits for ${some(blocked_by.map(textOf), 3)}`,
    state === "failed" && error,
    skipped && "skipped",
    to && !agent && `for ${labelOf(to)}`,
    some(paths),
    !repository.value && task.repository && repositoryLabel(task.repository),
  ];
  return (
    <Row
      start={<Muted>{id}</Muted>}
      detail={notes.filter(Boolean).join(" · ")}
      end={agent && <AgentLink name={agent} />}
    >
      <a href={here({ task: id })}>{summaryOf(task)}</a> {priority !== "normal" && <Badge>{priority}</Badge>}
    </Row>
  );
}

function Group({ title, state, all }: { title: string; state: BacklogState; all: BacklogTask[] }): VNode | null {
  const tasks = all.filter((task) => task.state === state);
  const [shown, more] = useStartOf(tasks, 20);
  const textOf = (id: string): string => {
    const task = all.find((each) => each.id === id);
    return task ? `“${summaryOf(task)}”` : id;
  };
  if (tasks.length === 0) return null;
  const count = number(tasks.length) + (tasks.length === MAX_TASKS ? "+" : "");
  return (
    <Panel title={title} actions={<Badge tone={STATE_TONES[state]}>{count}</Badge>}>
      <ul>
        {shown.map((task) => (
          <TaskRow key={task.id} task={task} textOf={textOf} />
        ))}
      </ul>
      {more}
    </Panel>
  );
}

const Nothing = (): VNode => (
  <Panel>
    {param("q") || param("ended") ? (
      <Empty icon="search" title="No task matches these filters" />
    ) : (
      <Empty icon="backlog" title="No task is open">
        <p>Agents take tasks in the order that their dependencies allow. Add one here, or from a terminal:</p>
        <Copyable text={'signalbox tasks add "Write a test for the login page"'} />
      </Empty>
    )}
  </Panel>
);

export function Backlog(): VNode {
  const [ended, chosen] = [param("ended") ?? "", param("task")];
  const groups = Object.entries(ended ? ENDED_STATES : OPEN_STATES) as [BacklogState, string][];
  const tasks = useTasks(
    groups.map(([state]) => state),
    param("q")?.trim() || undefined,
  );
  return (
    <Page
      title="Backlog"
      actions={
        <>
          <Filter name="q" label="Filter by text" />
          <Choice
            label="Tasks"
            options={[
              ["", "Open"],
              ["true", "Ended"],
            ]}
            value={ended}
            onChange={(value) => setParams({ ended: value })}
          />
          {canWrite.value && (
            <Button kind="primary" icon="plus" href={here({ new: "true" })}>
              New task
            </Button>
          )}
        </>
      }
    >
      <Loaded query={tasks}>
        {(all) =>
          all.length === 0 ? (
            <Nothing />
          ) : (
            groups.map(([state, title]) => <Group key={state} title={title} state={state} all={all} />)
          )
        }
      </Loaded>
      {param("new") && <NewTask />}
      {chosen && <TaskDetail key={chosen} id={chosen} />}
    </Page>
  );
}
