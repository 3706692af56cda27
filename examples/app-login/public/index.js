import { login, onSubmit, startSession } from "./forms.js";

async function enter({ token, recoveryCode }) {
  await startSession(token);
  if (!recoveryCode) return location.assign("/account");
  document.getElementById("code").textContent = recoveryCode;
  document.querySelector("dialog").showModal();
}

onSubmit("log-in", (fields) => login.logIn(fields).then(enter));
onSubmit("sign-up", (fields) => login.signUp(fields).then(enter));
onSubmit("recover", (fields) => login.recover(fields).then(enter));
