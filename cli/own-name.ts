import { userInfo } from "node:os";

/** A container's user may have no entry in the system's list of users. */
function systemName(): string {
  try {
    return userInfo().username;
  } catch {
    return "";
  }
}

/** The system's user name, as far as it makes an agent's name. */
export function ownName(): string {
  const name = (process.env.USER || process.env.USERNAME || systemName())
    .replace(/[^\w.-]+/g, "-")
    .slice(0, 64)
    .replace(/^[_.-]+|[_.-]+$/g, "");
  return name.length >= 2 ? name : "user";
}
