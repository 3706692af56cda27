import { afterEach, describe, expect, it, vi } from "vitest";
import { readExposure } from "../../cli/hub/exposure.ts";
import { callerAddress } from "../../cli/hub/gateway.ts";
import { hubAddress } from "../../cli/login/address.ts";

afterEach(() => vi.unstubAllEnvs());

const publicUrl = "https://hub.example.com";

function closed(options) {
  vi.stubEnv("SIGNALBOX_ADMIN_TOKEN", "admin-token-for-tests");
  return readExposure({ publicUrl, ...options });
}

describe("serving other machines", () => {
  it("is refused for an open hub, by whichever option", () => {
    vi.stubEnv("SIGNALBOX_ADMIN_TOKEN", " ");
    for (const options of [
      { host: "0.0.0.0" },
      { host: "::" },
      { host: "" },
      { publicUrl },
      { trustProxy: "127.0.0.1" },
    ])
      expect(() => readExposure(options)).toThrow(/An open hub/);
    expect(readExposure({ host: "localhost" })).toBeUndefined();
  });

  it("needs a public URL with no path, and proxies that are addresses", () => {
    expect(closed({ publicUrl: "HTTPS://Hub.Example.com:443/" }).publicUrl).toBe(publicUrl);
    for (const bad of [undefined, "hub.example.com", `${publicUrl}/hub`, "ftp://hub.example.com"])
      expect(() => closed({ host: "0.0.0.0", publicUrl: bad })).toThrow(/--public-url/);
    for (const trustProxy of ["nginx", "*", "0.0.0.0/0", "10.0.0.0/33"])
      expect(() => closed({ trustProxy })).toThrow(/--trust-proxy takes/);
  });

  it.each([
    ["192.0.2.9", "198.51.100.1", "192.0.2.9"],
    ["::ffff:10.0.0.1", "198.51.100.1, 192.0.2.9", "192.0.2.9"],
    ["10.0.0.1", "198.51.100.1, 192.0.2.9:4711, 10.0.0.7", "192.0.2.9"],
    ["::1", "[2001:db8::1]:443", "2001:db8::1"],
    ["10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"],
    ["10.0.0.1", "", "10.0.0.1"],
  ])("takes a call from %s that was forwarded for %j as one from %s", (peer, forwardedFor, caller) => {
    expect(callerAddress(peer, forwardedFor, closed({ trustProxy: "10.0.0.0/24, ::1" }).proxies)).toBe(caller);
  });
});

it("joins over plain HTTP only on a private network", () => {
  for (const host of ["192.168.1.20", "172.17.0.1", "[fd00::1]", "hub", "host.docker.internal"])
    expect(hubAddress(`http://${host}:3421`)).toBe(`http://${host}:3421`);
  for (const host of ["192.0.2.1", "172.32.0.1", "10.0.0.1.example.com", "[2001:db8::1]", "134744072"])
    expect(() => hubAddress(`http://${host}`)).toThrow(/Use https:/);
});
