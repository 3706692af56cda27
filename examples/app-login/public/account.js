import { login, onSubmit, startSession } from "./forms.js";

const { name } = await (await fetch("/me")).json();
document.querySelector("h1").textContent = `Hello, ${name}`;

onSubmit("change", async (fields) => {
  await startSession((await login.changePassphrase({ name, ...fields })).token);
  return "Your passphrase is changed.";
});

onSubmit("log-out", async () => {
  await fetch("/session", { method: "DELETE" });
  location.assign("/");
});
