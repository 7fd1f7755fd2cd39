import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import type { Socket } from 'node:net'
import { PROBLEM_TYPE, problemOf } from '../problems.ts'
import { noteCut } from './endings.ts'

/** What Node notes on an HTTP/1 socket. Reading it saves keeping a record of every request. */
interface HttpSocket extends Socket {
  readonly _httpMessage?: ServerResponse | null
  readonly parser?: { readonly incoming?: IncomingMessage | null } | null
}

/** The response that a socket is busy with, from the request's headers until its last byte is out. */
export function responseOn(socket: HttpSocket): ServerResponse | undefined {
  return socket._httpMessage ?? undefined
}

/** Whether the client has sent a further request without waiting for this response. */
export function isPipelined(socket: HttpSocket, response: ServerResponse): boolean {
  return (socket.parser?.incoming ?? response.req) !== response.req
}

/** The request whose body has not all arrived. */
export function arrivingOn(socket: HttpSocket): IncomingMessage | undefined {
  const request = socket.parser?.incoming
  return request && !request.complete ? request : undefined
}

const REFUSALS: Readonly<Record<string, [status: number, detail: string]>> = {
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'The request took too long to arrive'],
  HPE_HEADER_OVERFLOW: [431, 'The URL and headers are too large'],
}

/** Answers what never became a request, or stalled on the way. */
export function refuseClient({ code = '' }: { code?: string }, socket: Socket): void {
  const [status, detail] = REFUSALS[code] ?? [400, 'The request is not valid HTTP']
  const isAnswered = responseOn(socket)?.headersSent ?? arrivingOn(socket) !== undefined
  noteCut(socket, status)
  if (socket.writable && code !== 'ECONNRESET' && !isAnswered) {
    const body = JSON.stringify(problemOf(status, detail))
    socket.write(
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n` +
        `Content-Type: ${PROBLEM_TYPE}\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
    )
  }
  socket.destroy()
}
