import type { FastifyRequest } from 'fastify'
import { HttpError } from '../http-error.ts'

const UNPACKERS = new Map<string, 'gunzip' | 'inflate' | 'brotliDecompress'>([
  ['gzip', 'gunzip'],
  ['x-gzip', 'gunzip'],
  ['deflate', 'inflate'],
  ['br', 'brotliDecompress'],
])

/** Some clients put their charset here, and have packed nothing. */
const NO_ENCODING = /^(?:|identity|none|binary|utf-?8|(?:us-)?ascii|iso-8859-1)$/

/** zlib's types leave out what the option `info` gives. */
type Unpacker = (
  bytes: Buffer,
  options: { maxOutputLength: number; info: boolean },
  done: (
    error: NodeJS.ErrnoException | null,
    result: { buffer: Buffer; engine: { bytesWritten: number } },
  ) => void,
) => void

/** Such as `gzip`, or `gzip, br` for one on top of another. Empty if there is none. */
export function encodingOf({ headers }: FastifyRequest): string {
  const names = headers['content-encoding']?.toLowerCase().split(',') ?? []
  return names
    .map((name) => name.trim())
    .filter((name) => !NO_ENCODING.test(name))
    .join(', ')
}

export function unsupportedEncoding(encoding: string, accepted: string): HttpError {
  return new HttpError(
    415,
    `The Content-Encoding '${encoding}' is not supported; use ${accepted}`,
    {
      headers: { 'accept-encoding': accepted },
    },
  )
}

/** Undoes the request's `Content-Encoding`, within the route's limit. */
export async function unpack(bytes: Buffer, request: FastifyRequest): Promise<Buffer> {
  const encoding = encodingOf(request)
  if (encoding === '' || bytes.length === 0) return bytes
  try {
    return await unpackAs(encoding, bytes, request.routeOptions.bodyLimit)
  } catch (error) {
    // A hook that unpacks leaves the header as it was, and one that only looks on leaves the bytes.
    if ((error as HttpError).status !== 413 && cameThroughHook(request)) return bytes
    throw error
  }
}

async function unpackAs(encoding: string, bytes: Buffer, limit: number): Promise<Buffer> {
  const method = UNPACKERS.get(encoding)
  if (!method) throw unsupportedEncoding(encoding, 'gzip, deflate, br')
  const run = (await import('node:zlib'))[method] as unknown as Unpacker
  const options = { maxOutputLength: limit, info: true }
  return new Promise((resolve, reject) => {
    run(bytes, options, (cause, unpacked) => {
      if (cause?.code === 'ERR_BUFFER_TOO_LARGE') {
        return reject(new HttpError(413, `Unpacked, the body is larger than ${limit} bytes`))
      }
      // zlib drops whatever follows the end of the data.
      if (!cause && unpacked.engine.bytesWritten === bytes.length) return resolve(unpacked.buffer)
      reject(new HttpError(400, `The body is not valid ${encoding} data`, { cause }))
    })
  })
}

/** Whether a `preParsing` hook put a stream of its own. Fastify does not tell a parser of buffers. */
function cameThroughHook(request: FastifyRequest): boolean {
  const key = Object.getOwnPropertySymbols(request).find(
    ({ description }) => description === 'fastify.RequestPayloadStream',
  )
  return key !== undefined && Reflect.get(request, key) !== request.raw
}
