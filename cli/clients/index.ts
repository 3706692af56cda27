import { claude } from "./claude.ts";
import type { AgentClient } from "./client.ts";
import { codex } from "./codex.ts";
import { copilot } from "./copilot.ts";
import { cursor } from "./cursor.ts";
import { gemini } from "./gemini.ts";
import { opencode } from "./opencode.ts";
import { qwen } from "./qwen.ts";

export const CLIENTS = { claude, codex, copilot, cursor, gemini, opencode, qwen } satisfies Record<string, AgentClient>;

export type ClientName = keyof typeof CLIENTS;

export const CLIENT_NAMES = Object.keys(CLIENTS) as ClientName[];

export const isClientName = (name: string): name is ClientName => Object.hasOwn(CLIENTS, name);
