import type { ComponentType } from "preact";
import type { IconName } from "../ui/icon.tsx";
import { Overview } from "../views/overview/overview.tsx";
import { later } from "./later.tsx";

export interface View {
  path: string;
  title: string;
  icon: IconName;
  Content: ComponentType & { load?(): void };
}

const view = (icon: IconName, title: string, fetchScript: () => Promise<ComponentType>): View => ({
  path: `/${icon}`,
  title,
  icon,
  Content: later(fetchScript),
});

export const VIEWS: readonly View[] = [
  { path: "/", title: "Overview", icon: "overview", Content: Overview },
  view("agents", "Agents", async () => (await import("../views/agents/agents.tsx")).Agents),
  view("changes", "Changes", async () => (await import("../views/changes/changes.tsx")).Changes),
  view("backlog", "Backlog", async () => (await import("../views/backlog/backlog.tsx")).Backlog),
  view("messages", "Messages", async () => (await import("../views/messages/messages.tsx")).Messages),
  view("claims", "Claims", async () => (await import("../views/claims/claims.tsx")).Claims),
  view("tasks", "Tasks", async () => (await import("../views/tasks/tasks.tsx")).Tasks),
  view("state", "State", async () => (await import("../views/state/state.tsx")).State),
  view("rules", "Rules", async () => (await import("../views/rules/rules.tsx")).Rules),
  view("activity", "Activity", async () => (await import("../views/activity/activity.tsx")).Activity),
  view("admin", "Admin", async () => (await import("../views/admin/admin.tsx")).Admin),
  view("reference", "API reference", async () => (await import("../views/reference/reference.tsx")).Reference),
];
