import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Rule } from "../../../schema/rules.ts";
import { hub } from "../../live/hub.ts";
import { sharedNote } from "../../live/repository.ts";
import { rules } from "../../live/rules.ts";
import { canWrite } from "../../live/session.ts";
import { Button } from "../../ui/controls.tsx";
import { plural } from "../../ui/format.ts";
import { Empty, Inline, Loaded, Notice, Page, Panel, Row } from "../../ui/layout.tsx";
import { Badge, Muted } from "../../ui/marks.tsx";
import { useStartOf } from "../../ui/table.tsx";
import { Ago } from "../../ui/time.tsx";
import { attempt } from "../../ui/toasts.tsx";
import { RuleEditor } from "./editor.tsx";
import { style } from "./rules.module.css";
import { actionWords, conditionWords } from "./words.ts";

const Switch = ({ rule: { id, name, enabled } }: { rule: Rule }): VNode => (
  <button
    type="button"
    role="switch"
    class={style.switch}
    aria-checked={enabled}
    aria-label={`${name} is enabled`}
    disabled={!canWrite.value}
    onClick={() => attempt(() => hub.call("rules.update", { rule: id, enabled: !enabled }))}
  />
);

const RuleRow = ({ rule, onEdit }: { rule: Rule; onEdit(): void }): VNode => (
  <Row
    start={<Switch rule={rule} />}
    end={
      <Button label={`Open ${rule.name}`} onClick={onEdit}>
        Open
      </Button>
    }
  >
    <Inline>
      <strong>{rule.name}</strong>
      <Badge>
        {rule.last_fired_at
          ? [`fired ${plural(rule.fired, "time")}, last`, <Ago key="last" at={rule.last_fired_at} />]
          : "never fired"}
      </Badge>
    </Inline>
    <p class={style.sentence}>
      <Muted>When</Muted> {conditionWords(rule.when)}
      <Muted>,</Muted> {actionWords(rule.then)}
    </p>
    {rule.last_error && <Notice tone="bad">{rule.last_error}</Notice>}
  </Row>
);

export function Rules(): VNode {
  const edited = useSignal<Rule | "new" | undefined>(undefined);
  const edit = (what: typeof edited.value) => (): void => {
    edited.value = what;
  };
  const [shown, more] = useStartOf(rules.data.value ?? []);
  return (
    <Page
      title="Rules"
      summary={sharedNote() ?? "What the hub does by itself when state changes or an agent needs you"}
      actions={
        canWrite.value && (
          <Button kind="primary" icon="plus" onClick={edit("new")}>
            New rule
          </Button>
        )
      }
    >
      <Panel>
        <Loaded query={rules}>
          {() =>
            shown.length === 0 ? (
              <Empty icon="rules" title="No rules yet">
                <p>
                  A rule watches shared state, and sends a message, sets an entry or hands out a task the moment that it
                  changes. “New rule” starts from an example.
                </p>
              </Empty>
            ) : (
              <ul>
                {shown.map((rule) => (
                  <RuleRow key={rule.id} rule={rule} onEdit={edit(rule)} />
                ))}
              </ul>
            )
          }
        </Loaded>
        {more}
      </Panel>
      {edited.value && (
        <RuleEditor rule={edited.value === "new" ? undefined : edited.value} onClose={edit(undefined)} />
      )}
    </Page>
  );
}
