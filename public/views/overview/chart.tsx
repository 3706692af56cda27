import { useComputed, useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { parseTime, SECOND_MS } from "../../../schema/time.ts";
import { allAgents } from "../../live/agents.ts";
import { clock, now } from "../../live/clock.ts";
import { hub } from "../../live/hub.ts";
import { useQuery } from "../../live/query.ts";
import { sharedNote } from "../../live/repository.ts";
import { Choice } from "../../ui/controls.tsx";
import { number, span } from "../../ui/format.ts";
import { Panel } from "../../ui/layout.tsx";
import { Lamp } from "../../ui/marks.tsx";
import { style } from "./chart.module.css";
import { KINDS, readCounts, SPANS, withEvents } from "./counts.ts";

/** Seconds for each bar, and what the bars then cover. */
const RANGES = [
  [1, "1 min"],
  [10, "10 min"],
  [60, "1 h"],
  [1440, "24 h"],
] as const;

/** An hour, unless the team is so new that its bars would all stand at the edge. */
function usualRange(): number {
  const first = allAgents.value.reduce(
    (soonest, agent) => Math.min(soonest, parseTime(agent.registered_at)),
    Number.POSITIVE_INFINITY,
  );
  const ageMs = Math.abs(clock.value - first);
  return RANGES.find(([seconds]) => ageMs < seconds * SPANS * SECOND_MS || seconds === 60)?.[0] ?? 60;
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** The next of 4, 6, 8, 10, 20, 40, 60… at or above `value`. */
function scaleFor(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return Math.max(4, 2 * unit * Math.ceil(value / unit / 2));
}

function Bar({ counts, at, scale }: { counts: readonly number[]; at: number; scale: number }): VNode {
  const tops = counts.map((_, kind) => sum(counts.slice(0, kind + 1)));
  return (
    <g>
      <title>{KINDS.flatMap(({ name }, kind) => (counts[kind] ? `${name}: ${counts[kind]}` : [])).join("\n")}</title>
      {KINDS.map(({ name, tone }, kind) =>
        counts[kind] ? (
          <rect
            key={name}
            data-tone={tone}
            x={at + 0.14}
            width={0.72}
            y={scale - (tops[kind] ?? 0)}
            height={counts[kind]}
          />
        ) : null,
      )}
    </g>
  );
}

export function Chart(): VNode {
  const chosen = useSignal<number>();
  const seconds = useComputed(() => chosen.value ?? usualRange());
  const spanMs = seconds.value * SECOND_MS;
  const current = useComputed(() => Math.floor(clock.value / (seconds.value * SECOND_MS))).value;
  const query = useQuery(
    {
      load: async () =>
        readCounts(await hub.call("feed.activity", { span_seconds: seconds.value, spans: SPANS }), spanMs),
      apply: (counts, events) => withEvents(counts, events, Math.floor(now() / spanMs)),
    },
    [spanMs],
  );
  const first = current - SPANS + 1;
  const bars = [...(query.data.value?.spans ?? [])].filter(([at]) => at >= first && at <= current);
  const totals = KINDS.map((_, kind) => sum(bars.map(([, counts]) => counts[kind] ?? 0)));
  const scale = scaleFor(Math.max(0, ...bars.map(([, counts]) => sum(counts))));
  const choose = (value: number): void => {
    chosen.value = value;
  };
  return (
    <Panel
      title={sharedNote("Activity in all repositories") ?? "Activity"}
      actions={<Choice label="Period" options={RANGES} value={seconds.value} onChange={choose} />}
    >
      <dl class={style.totals}>
        {KINDS.map(({ name, tone }, kind) => (
          <div key={name}>
            <dt class={style.totals.name}>
              <Lamp tone={tone} />
              {name}
            </dt>
            <dd class={style.totals.value}>{number(totals[kind] ?? 0)}</dd>
          </div>
        ))}
      </dl>
      <div class={style.chart}>
        <p class={style.chart.axis}>
          {number(scale)} per {seconds.value === 1 ? "second" : span(spanMs)}
        </p>
        <svg
          class={style.chart.bars}
          viewBox={`0 0 ${SPANS} ${scale}`}
          preserveAspectRatio="none"
          role="img"
          aria-label="Events over time"
        >
          {bars.map(([at, counts]) => (
            <Bar key={at} counts={counts} at={at - first} scale={scale} />
          ))}
        </svg>
        <p class={style.chart.axis}>
          <span>{span(spanMs * SPANS)} ago</span>
          <span>now</span>
        </p>
      </div>
    </Panel>
  );
}
