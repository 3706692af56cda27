// A desktop notification when an agent needs the person, in whichever repository.
import { computed } from "@preact/signals";
import type { HubEvent } from "../../lib/client/index.ts";
import { describePlace, shownName } from "../../schema/work-words.ts";
import { onEvents } from "./hub.ts";
import { stored } from "./stored.ts";

/** Browsers offer them only to pages on HTTPS or on this machine. */
export const canNotify = isSecureContext && "Notification" in window;

const choice = stored("notifications");

export const isNotifying = computed(() => canNotify && choice.value === "on" && Notification.permission === "granted");

export async function switchNotifications(): Promise<void> {
  const wasOn = isNotifying.value;
  choice.value = "";
  if (wasOn) return;
  if ((await Notification.requestPermission()) !== "granted") {
    throw new Error("The browser blocks notifications from this page. Allow them in its site settings.");
  }
  choice.value = "on";
}

function announce({ type, data }: HubEvent): void {
  if (type !== "agent.needs_you" || !isNotifying.value) return;
  const body = [data.work?.title, data.work && describePlace(data.work)].filter(Boolean).join("\n");
  // Tabs that share a tag show one notification between them.
  new Notification(`${shownName(data)} needs you`, { body, tag: data.id }).onclick = () => window.focus();
}

export const watchForNotifications = (): (() => void) => onEvents((events) => events.forEach(announce));
