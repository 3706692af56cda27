const config = await (await fetch("/config.json")).json();
const { appLogin } = await import(`${config.url}/login.js`);

export const login = appLogin(config);

export async function startSession(token) {
  const response = await fetch("/session", { method: "POST", headers: { authorization: `Bearer ${token}` } });
  if (!response.ok) throw new Error("The site did not take the hub's token.");
}

/** A form's button is disabled until this has run, so that the browser can never send a passphrase by itself. */
export function onSubmit(id, work) {
  const form = document.getElementById(id);
  const [button, output] = [form.querySelector("button"), form.querySelector("output")];
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    button.disabled = true;
    output.value = (await work(Object.fromEntries(new FormData(form))).catch((error) => error.message)) ?? "";
    button.disabled = false;
  });
  button.disabled = false;
}
