// Sign-up and login for the users of an app. A passphrase or a recovery code never leaves this code.
import type { Challenge } from "../../schema/access.ts";
import type { AppSession } from "../../schema/apps.ts";
import { Refusal } from "../../schema/errors.ts";
import { type AppAction, appScope, type Kdf, type NewKeys } from "../../schema/login.ts";
import { Devices } from "./devices.ts";
import { deriveSecret, newPassphraseKey } from "./passphrase.ts";
import { originOf, post } from "./post.ts";
import { prove, publicKeyOf } from "./proof.ts";
import { createRecoveryCode, secretOfCode } from "./recovery-code.ts";

/** The hub and the app that users log in to. */
export interface AppLoginOptions {
  /** The hub's address. */
  url: string;
  /** The app's name. */
  app: string;
}

/** A user's token, which the app checks through the hub's JWKS. */
export interface AppToken {
  /** A JWT whose `aud` is the app's name, good for 15 minutes. */
  token: string;
}

/** A token, and the code that can recover its account once. */
export interface RecoverableToken extends AppToken {
  /** Show it to the user now: nobody else has it. It works once. */
  recoveryCode: string;
}

/** Each method throws a `Refusal`, whose message is fit to show. */
export interface AppLogin {
  signUp(user: { name: string; passphrase: string; invite?: string | undefined }): Promise<RecoverableToken>;
  logIn(user: { name: string; passphrase: string }): Promise<AppToken>;
  changePassphrase(user: { name: string; passphrase: string; newPassphrase: string }): Promise<AppToken>;
  recover(user: { name: string; recoveryCode: string; newPassphrase: string }): Promise<RecoverableToken>;
}

type SecretSource = Uint8Array | ((kdf: Kdf) => Promise<Uint8Array>);

interface Change {
  name: string;
  /** The key that allows the change; by default the new one. */
  provenBy?: SecretSource;
  newPassphrase: string;
  newCode?: string;
  invite?: string | undefined;
}

const secretOfPassphrase = (passphrase: string): SecretSource => {
  if (typeof passphrase === "string") return (kdf) => deriveSecret(passphrase, kdf);
  throw new Refusal("VALIDATION_ERROR", '"passphrase" is required.');
};

/**
 * Logs an app's users in. Neither the hub nor the app sees a passphrase.
 *
 * @example
 * const login = appLogin({ url: "https://hub.example.com", app: "shop" });
 * const { token } = await login.logIn({ name: "ada", passphrase });
 */
export function appLogin({ url, app: typedApp }: AppLoginOptions): AppLogin {
  if (!typedApp) throw new TypeError('appLogin needs the name of the app, as in appLogin({ url, app: "shop" }).');
  const origin = originOf(url);
  const app = typedApp.trim().toLowerCase();
  const devices = new Devices(`signalbox.devices.${app}@${origin}`);

  async function ask<Answer>(step: AppAction | "challenge", body: object): Promise<Answer> {
    try {
      return await post(url, `/auth/apps/${encodeURIComponent(app)}/${step}`, body);
    } catch (error) {
      // A browser hides a refusal from a page whose origin is not the app's.
      if (error instanceof Refusal && error.details.unreachable && "document" in globalThis) {
        error.message += ` If the hub is up, check that it has an app "${app}" with this page's origin.`;
      }
      throw error;
    }
  }

  async function answer(
    action: AppAction,
    name: string,
    source: SecretSource,
    keys?: NewKeys & { invite?: string | undefined },
  ): Promise<AppToken> {
    const { challenge, kdf } = await ask<Challenge>("challenge", { name, origin });
    const secret = typeof source === "function" ? await source(kdf) : source;
    const proof = prove(secret, appScope(origin, app, action, keys), challenge);
    const user = name.trim().toLowerCase();
    const { token, device } = await ask<AppSession>(action, { challenge, proof, device: devices.get(user), ...keys });
    devices.set(user, device);
    return { token };
  }

  async function change(
    action: AppAction,
    { name, provenBy, newPassphrase, newCode, invite }: Change,
  ): Promise<AppToken> {
    const { secret, kdf } = await newPassphraseKey(newPassphrase);
    const recovery = newCode && { recovery_key: publicKeyOf(secretOfCode(newCode)) };
    try {
      return await answer(action, name, provenBy ?? secret, {
        public_key: publicKeyOf(secret),
        kdf,
        ...recovery,
        invite,
      });
    } catch (error) {
      if (!(error instanceof Refusal && error.status >= 500)) throw error;
      // Only the answer may have been lost. If the new key logs in, the change was made, and the new code is the one.
      return answer("login", name, secret).catch(() => Promise.reject(error));
    }
  }

  async function changeWithCode(action: AppAction, what: Change): Promise<RecoverableToken> {
    const recoveryCode = createRecoveryCode();
    return { ...(await change(action, { ...what, newCode: recoveryCode })), recoveryCode };
  }

  return {
    signUp: async ({ name, passphrase, invite }) =>
      changeWithCode("sign-up", { name, newPassphrase: passphrase, invite: invite?.trim() || undefined }),
    logIn: async ({ name, passphrase }) => answer("login", name, secretOfPassphrase(passphrase)),
    changePassphrase: async ({ name, passphrase, newPassphrase }) =>
      change("change-passphrase", { name, provenBy: secretOfPassphrase(passphrase), newPassphrase }),
    recover: async ({ name, recoveryCode, newPassphrase }) =>
      changeWithCode("recover", { name, provenBy: secretOfCode(recoveryCode), newPassphrase }),
  };
}
