// What the hub and its clients agree on about the socket at /ws. It imports nothing, to keep clients small.

export const SUBPROTOCOL = "signalbox";
/** A browser cannot set a header on a socket, so it offers its token as a second subprotocol. */
export const TOKEN_SUBPROTOCOL_PREFIX = "bearer.";

/** The hub answers this frame without waking. */
export const PING = "ping";
export const PONG = "pong";

/** Methods that concern the socket itself. */
export const SOCKET_METHODS = {
  /**
   * Answers `{seq}`: the events after it are still to come on this socket. A paced socket also gets it as a
   * notification now and then, so that its cursor moves past the events that are not for it.
   */
  position: "socket.position",
  /** `{id}` ends the waiting call that has this id. */
  cancel: "socket.cancel",
  /** The hub sends this notification when much is unconfirmed. Any frame in return lets it go on. */
  confirm: "socket.confirm",
} as const;

export const CLOSE_CODES = {
  normal: 1000,
  tooLarge: 1009,
  busy: 1013,
  /** The token has expired or was revoked. */
  unauthorized: 4401,
  /** The reader confirmed nothing for too long. It can resume with `after`. */
  stalled: 4408,
  /** The client had pinged, and has then sent nothing for five minutes. */
  silent: 4410,
} as const;

/** `all` that the caller may see; those addressed to the agent or its channels; or none. */
export const EVENT_SCOPES = ["all", "mine", "none"] as const;
export type EventScope = (typeof EVENT_SCOPES)[number];
