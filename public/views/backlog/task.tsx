// The dialogs that add a task and show one.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { BacklogDetail, BacklogState, BacklogTask } from "../../../schema/backlog.ts";
import { shownName } from "../../../schema/work-words.ts";
import { allAgents, isPerson, labelOf, presentAgents } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { about, useQuery } from "../../live/query.ts";
import { repository } from "../../live/repository.ts";
import { canWrite } from "../../live/session.ts";
import { repositories, repositoryLabel } from "../../live/work.ts";
import { here, setParams } from "../../shell/router.ts";
import { Button, Field, Form } from "../../ui/controls.tsx";
import { askFirst, Dialog } from "../../ui/dialog.tsx";
import { json, some } from "../../ui/format.ts";
import { Code, Facts, Inline, Loaded } from "../../ui/layout.tsx";
import { Badge, type Tone } from "../../ui/marks.tsx";
import { Ago } from "../../ui/time.tsx";

const MAX_SUMMARY = 160;

export const STATE_TONES: Record<BacklogState, Tone> = {
  blocked: "warn",
  ready: "accent",
  running: "good",
  done: "plain",
  failed: "bad",
  cancelled: "plain",
};

export function summaryOf({ text }: BacklogTask): string {
  const [line = ""] = text.trim().split("\n", 1);
  return line.length > MAX_SUMMARY ? `${line.slice(0, MAX_SUMMARY).toWellFormed()}…` : line;
}

const close = (): void => setParams({ task: undefined, new: undefined });
const listIn = (text: string, separator: RegExp): string[] =>
  text
    .split(separator)
    .map((each) => each.trim())
    .filter(Boolean);

/** Only those that could take a task of this repository are offered. */
function AgentField({ chosen = null, within }: { chosen?: string | null; within?: string | null }): VNode {
  const able = presentAgents.value.filter(
    (agent) => !isPerson(agent) && (!within || (agent.work?.repository ?? within) === within),
  );
  return (
    <Field label="For">
      {(field) => (
        <select {...field} name="to" defaultValue={chosen ?? ""}>
          <option value="">Any agent</option>
          {chosen && !able.some(({ name }) => name === chosen) && <option value={chosen}>{labelOf(chosen)}</option>}
          {able.map((agent) => (
            <option key={agent.id} value={agent.name}>
              {[shownName(agent), agent.work?.title].filter(Boolean).join(": ")}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function NewTask(): VNode {
  // A second try after a lost answer must not add the task twice.
  const keys = useMemo(() => new Map<string, string>(), []);
  async function add(field: (name: string) => string): Promise<void> {
    const to = field("to") || undefined;
    const task = {
      text: field("text"),
      to,
      after: listIn(field("after"), /[\s,]+/),
      paths: listIn(field("paths"), /\s+/),
      priority: field("priority") as BacklogTask["priority"],
      repository:
        allAgents.value.find(({ name }) => name === to)?.work?.repository ?? (field("repository") || undefined),
    };
    const idempotency_key = keys.get(json(task)) ?? crypto.randomUUID();
    keys.set(json(task), idempotency_key);
    await hub.call("tasks.add", { ...task, idempotency_key });
    close();
  }
  return (
    <Dialog title="New task" onClose={close}>
      <Form onSubmit={add}>
        <Field label="What is to be done">{(field) => <textarea {...field} name="text" required autofocus />}</Field>
        <Field label="In repository" hint="A task for one agent goes to that agent's repository.">
          {(field) => (
            <select {...field} name="repository" defaultValue={repository.value ?? repositories.value[0] ?? ""}>
              {[...repositories.value, ""].map((name) => (
                <option key={name} value={name}>
                  {name ? repositoryLabel(name) : "Any repository"}
                </option>
              ))}
            </select>
          )}
        </Field>
        <AgentField />
        <Field label="After" hint="The tasks that must be done first, such as t1 t2.">
          {(field) => <input {...field} name="after" autocomplete="off" />}
        </Field>
        <Field
          label="Paths"
          hint="Files or globs, with spaces between them. The task waits while another agent holds one."
        >
          {(field) => <input {...field} name="paths" autocomplete="off" />}
        </Field>
        <Field label="Priority">
          {(field) => (
            <select {...field} name="priority">
              <option value="normal">Normal</option>
              <option value="high">High</option>
              <option value="low">Low</option>
            </select>
          )}
        </Field>
        <Inline end>
          <Button kind="primary" submit>
            Add
          </Button>
        </Inline>
      </Form>
    </Dialog>
  );
}

function Actions({ task }: { task: BacklogDetail }): VNode | null {
  const { id, state, skipped } = task;
  if (state === "done") return null;
  if (state === "failed" || state === "cancelled") {
    return (
      <Inline end>
        {!skipped && <Button onClick={() => hub.call("tasks.skip", { id })}>Go on without it</Button>}
        <Button kind="primary" onClick={() => hub.call("tasks.retry", { id })}>
          Retry
        </Button>
      </Inline>
    );
  }
  const cancel = (): void =>
    askFirst({
      title: `Cancel ${id}?`,
      consequence: "The tasks that depend on it stay blocked until you retry it or go on without it.",
      action: "Cancel the task",
      run: () => hub.call("tasks.cancel", { id }),
    });
  return (
    <Form onSubmit={(field) => hub.call("tasks.assign", { id, to: field("to") || null }).then(close)}>
      {state !== "running" && <AgentField chosen={task.to} within={task.repository} />}
      <Inline end>
        <Button kind="danger" onClick={cancel}>
          Cancel the task
        </Button>
        {state !== "running" && (
          <Button kind="primary" submit>
            Assign
          </Button>
        )}
      </Inline>
    </Form>
  );
}

const links = (ids: string[]): VNode | false =>
  ids.length > 0 && (
    <Inline>
      {ids.map((id) => (
        <a key={id} href={here({ task: id })}>
          {id}
        </a>
      ))}
    </Inline>
  );

export function TaskDetail({ id }: { id: string }): VNode {
  const detail = useQuery({ load: () => hub.call("tasks.get", { id }), staleAfter: about("backlog.") }, [id]);
  return (
    <Dialog title={`Task ${id}`} onClose={close}>
      <Loaded query={detail}>
        {(task) => (
          <>
            <Code>{task.text}</Code>
            <Facts
              of={{
                State: <Badge tone={STATE_TONES[task.state]}>{task.state}</Badge>,
                Agent: task.agent && labelOf(task.agent),
                "Waits for": links(task.blocked_by),
                Repository: task.repository && repositoryLabel(task.repository),
                Paths: task.paths.join(" "),
                Branch: task.work?.branch,
                Files: some(task.work?.files ?? [], 10),
                Error: task.error,
                Result: task.result != null && (
                  <Code>{typeof task.result === "string" ? task.result : json(task.result)}</Code>
                ),
                Added: <Ago at={task.created_at} />,
              }}
            />
            {canWrite.value && <Actions task={task} />}
          </>
        )}
      </Loaded>
    </Dialog>
  );
}
