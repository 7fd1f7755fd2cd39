// Loaded into a server. Answers each message with the bytes that survive a garbage collection.
process.on('message', () => {
  globalThis.gc()
  process.send(process.memoryUsage().heapUsed)
})
