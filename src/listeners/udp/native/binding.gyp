{
  "targets": [
    {
      "target_name": "batch",
      "sources": ["module.c", "socket.c", "batch.c", "receive.c", "send.c", "memory.c"],
      "defines": ["_GNU_SOURCE", "NAPI_VERSION=8"],
      "cflags": ["-std=c11", "-O2", "-Wall", "-Wextra", "-fvisibility=hidden"]
    }
  ]
}
