"""A worker that serves the role "renderer", and keeps its lease for as long as a job takes.

If the process dies, the lease runs out and the hub gives the job to another worker.
"""

import os
import socket
import threading
import time
import uuid
from urllib.parse import quote

import httpx

ROLE = "renderer"
WORKER = f"{socket.gethostname()}-{os.getpid()}"
LEASE_SECONDS = float(os.environ.get("LEASE_SECONDS", "30"))

token = os.environ.get("SIGNALBOX_TOKEN")
hub = httpx.Client(
    base_url=os.environ.get("SIGNALBOX_URL", "http://127.0.0.1:3421"),
    headers={"authorization": f"Bearer {token}"} if token else {},
    timeout=60,
)


class Refusal(Exception):
    def __init__(self, body: dict) -> None:
        super().__init__(body["error"])
        self.code = body["code"]


def post(path: str, **fields: object):
    """Repeats a call while the hub is away or busy. Its one idempotency key keeps the work from being done twice."""
    headers = {"idempotency-key": str(uuid.uuid4())}
    while True:
        try:
            body = hub.post(f"/api/mailman{path}", json={"worker": WORKER, **fields}, headers=headers).json()
        except (httpx.TransportError, ValueError) as error:
            print(f"The hub does not answer ({error}). Trying again.", flush=True)
            time.sleep(1)
            continue
        # A waiting call has sent its status before it is refused, so the body decides.
        if not (isinstance(body, dict) and "code" in body and "error" in body):
            return body
        if body["code"] not in ("RATE_LIMITED", "UNAVAILABLE"):
            raise Refusal(body)
        time.sleep(body.get("retry_after_ms", 1000) / 1000)


def render(payload: dict, over: threading.Event) -> dict:
    """The job. It stops early if `over` is set, because its result would then be refused."""
    over.wait(payload["seconds"])
    return {"rendered": payload["scene"]}


def work_on(leased: dict) -> None:
    path = f"/packets/{quote(leased['packet']['packetId'], safe='')}"
    lease = leased["lease"]
    over = threading.Event()

    def keep_lease() -> None:
        while not over.wait(LEASE_SECONDS / 3):
            try:
                post(f"{path}/extend", lease=lease)
            except Refusal:
                over.set()

    threading.Thread(target=keep_lease, daemon=True).start()
    try:
        result = render(leased["packet"]["payload"], over)
    except Exception as error:
        post(f"{path}/fail", lease=lease, message=repr(error))
    else:
        post(f"{path}/reply", lease=lease, payload=result)
    finally:
        over.set()


def main() -> None:
    print(f"{WORKER} serves {ROLE}.", flush=True)
    while True:
        # Offered each time, because the hub dismisses a worker that has lost a lease.
        post("/roles", name=ROLE, concurrency=1, lease_ms=int(LEASE_SECONDS * 1000))
        for leased in post(f"/roles/{ROLE}/pull", wait_ms=40_000):
            try:
                work_on(leased)
            except Refusal as refusal:
                print(f"The job was cancelled, or went to another worker: {refusal}", flush=True)


if __name__ == "__main__":
    main()
