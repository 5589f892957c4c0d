"""The yardstick for ingest: a FastAPI WebSocket that discards every frame, and answers a text message."""

import sys

import uvicorn
from fastapi import FastAPI, WebSocket

app = FastAPI()


@app.websocket("/v1/ingest")
async def discard(socket: WebSocket):
    await socket.accept()
    while (event := await socket.receive())["type"] == "websocket.receive":
        if event.get("text"):
            await socket.send_text("{}")


if __name__ == "__main__":
    uvicorn.run(app, port=int(sys.argv[1]), log_level="warning", ws_per_message_deflate=False)
