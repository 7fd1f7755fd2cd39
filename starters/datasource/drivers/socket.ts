import { connect, type Socket } from 'node:net'
import type { Address } from '../url-addresses.ts'

const GOODBYE_MS = 1000

export function openSocket({ host, port, socketPath }: Address): Socket {
  const socket = socketPath
    ? connect(socketPath)
    : connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 })
  return socket.on('error', () => {})
}

/** Lets `sayGoodbye` end the session in good order, and cuts the socket if the server does not. */
export function closeSocket(
  socket: Socket,
  sayGoodbye: () => void,
  limitMs: number = GOODBYE_MS,
): Promise<void> {
  if (socket.destroyed) return Promise.resolve()
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer)
      socket.destroy()
      resolve()
    }
    const timer = setTimeout(finish, limitMs)
    socket.once('close', finish)
    sayGoodbye()
  })
}
