import { computed } from "@preact/signals";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { SECOND_MS } from "../../schema/time.ts";
import { clock } from "../live/clock.ts";
import { msOf, span, type Timestamp } from "./format.ts";

const FULL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const TIME_OF_DAY = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const DAY_AND_TIME = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "2-digit",
});

type Words = (at: number, now: number) => string;

/** Its text is a signal, so the passing of time touches only the text nodes that change. */
const timeIn =
  (words: Words) =>
  ({ at }: { at: Timestamp }): VNode => {
    const ms = msOf(at);
    const text = useMemo(() => computed(() => words(ms, clock.value)), [ms]);
    return <time title={FULL.format(ms)}>{text}</time>;
  };

const isSameDay = (a: number, b: number): boolean => new Date(a).toDateString() === new Date(b).toDateString();

export const Ago = timeIn((at, now) => (now - at < 5 * SECOND_MS ? "just now" : `${span(now - at)} ago`));
export const Since = timeIn((at, now) => span(now - at));
export const Left = timeIn((at, now) => `${span(at - now)} left`);
export const Stamp = timeIn((at, now) => (isSameDay(at, now) ? TIME_OF_DAY : DAY_AND_TIME).format(at));
