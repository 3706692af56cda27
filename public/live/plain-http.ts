type Uuid = ReturnType<Crypto["randomUUID"]>;

const randomDigit = (): number => (crypto.getRandomValues(new Uint8Array(1))[0] as number) % 16;

/** A page that comes over plain HTTP from another machine has no `crypto.randomUUID`, which the client needs. */
export function supplyRandomUuid(): void {
  crypto.randomUUID ??= () =>
    "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".replace(/x/g, () => randomDigit().toString(16)) as Uuid;
}
