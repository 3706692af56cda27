export type { Session } from "../../schema/access.ts";
export type { Kdf } from "../../schema/login.ts";
export {
  type Account,
  changeKey,
  type JoinOptions,
  join,
  type KeySource,
  type Login,
  logIn,
  tokenSource,
  unlock,
} from "./account.ts";
export { type AppLogin, type AppLoginOptions, type AppToken, appLogin, type RecoverableToken } from "./app.ts";
export { deriveSecret } from "./passphrase.ts";
export { createSecret, prove, publicKeyOf } from "./proof.ts";
export type { RenewingToken } from "./renewal.ts";
