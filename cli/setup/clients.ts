// Finds the clients on this machine, and plans the edits of their settings.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeText } from "../../schema/text.ts";
import type { Settings } from "../clients/client.ts";
import { CLIENT_NAMES, CLIENTS, type ClientName } from "../clients/index.ts";
import { findRepository } from "../tree/paths.ts";
import { type Edit, editWhole } from "./edit.ts";
import { type PlannedFile, planFile } from "./files.ts";
import { editJson } from "./json-settings.ts";
import { commandsFor, findOnPath, isOwnHook } from "./launch.ts";
import { editToml } from "./toml-settings.ts";

/** A client's settings in the folder `project`, or else the user's. */
export interface Installation {
  name: ClientName;
  project: string | undefined;
  isStrict: boolean;
}

export const commandsOf = ({ name, project, isStrict }: Installation): ReturnType<typeof commandsFor> =>
  commandsFor(name, { isStrict, isForUser: project === undefined });

export const isLocal = (settings: Settings): boolean => settings.format === "json" && settings.isLocal === true;

export function settingsOf(installation: Installation): Settings[] {
  const { name, project } = installation;
  const repository = project === undefined ? undefined : findRepository(project);
  const isMainTree = repository !== undefined && repository.gitDir === repository.commonDir;
  return CLIENTS[name].settings(commandsOf(installation), project).filter((each) => isMainTree || !isLocal(each));
}

export const isOnThisMachine = (name: ClientName, project: string | undefined): boolean =>
  (project !== undefined && existsSync(join(project, `.${name}`))) ||
  existsSync(CLIENTS[name].userFolder()) ||
  CLIENTS[name].programs.some(findOnPath);

/** The clients that have our hooks, of whichever release. */
export function findInstallations(project: string | undefined): Installation[] {
  return CLIENT_NAMES.flatMap((name) => {
    try {
      const path = settingsOf({ name, project, isStrict: false }).at(-1)?.path ?? "";
      const own = decodeText(readFileSync(path), path).split("\n").filter(isOwnHook);
      return own.length > 0 ? { name, project, isStrict: own.some((line) => line.includes(`${name} --strict`)) } : [];
    } catch {
      return [];
    }
  });
}

function editOf(settings: Settings, isWanted: boolean): Edit {
  if (settings.format === "json") return editJson(settings, isWanted);
  if (settings.format === "toml") return editToml(isWanted ? settings.server : undefined, settings.approved);
  return editWhole("the plugin", isWanted ? settings.text : undefined);
}

/** Clients may share a file. It is edited once, and left alone while one of those in `kept` needs it. */
export function planClients(
  chosen: Installation[],
  isWanted: boolean,
  kept: Installation[] = [],
): Promise<PlannedFile>[] {
  const files = new Map(chosen.flatMap(settingsOf).map((settings) => [settings.path, settings]));
  for (const { path } of kept.flatMap(settingsOf)) files.delete(path);
  return [...files.values()].map((settings) => planFile(settings.path, editOf(settings, isWanted)));
}
