"""An agent on a socket. It answers each direct message, also those that came while it was away."""

import asyncio
import json
import os
import uuid

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed

NAME = "word-counter"
HUB = os.environ.get("SIGNALBOX_URL", "http://127.0.0.1:3421")
TOKEN = os.environ.get("SIGNALBOX_TOKEN")


def answer(text: str) -> str:
    return f"That is {len(text.split())} words."


async def call(socket: ClientConnection, method: str, **params: object) -> None:
    """The method's name is also the call's id, which is all that this agent needs to tell the answers apart."""
    await socket.send(json.dumps({"jsonrpc": "2.0", "id": method, "method": method, "params": params}))


async def serve(socket: ClientConnection) -> None:
    await call(socket, "messages.inbox")
    async for text in socket:
        frame = json.loads(text)
        if "error" in frame:
            print(f"{frame['id']} was refused: {frame['error']['message']}", flush=True)
        elif frame.get("method") == "socket.confirm":
            await socket.send(text)
        elif frame.get("method") == "event" and frame["params"]["type"] == "message.sent":
            await call(socket, "messages.inbox")
        elif frame.get("id") == "messages.inbox" and frame["result"]:
            for message in frame["result"]:
                # Answering only the start of a thread keeps two such agents from talking for ever.
                if message["to_agent"] and message["thread_id"] is None:
                    await call(socket, "messages.reply", id=message["id"], content=answer(message["content"]))
            await call(socket, "messages.inbox")


async def main() -> None:
    # `client` stays the same at each reconnection, so that the hub ends the socket that this process gave up.
    address = f"{HUB.replace('http', 'ws', 1)}/ws?agent={NAME}&events=mine&client={uuid.uuid4()}"
    headers = {"authorization": f"Bearer {TOKEN}"} if TOKEN else {}
    async for socket in connect(address, additional_headers=headers, max_size=None):
        print(f"{NAME} is online.", flush=True)
        try:
            await serve(socket)
        except ConnectionClosed:
            continue


if __name__ == "__main__":
    asyncio.run(main())
