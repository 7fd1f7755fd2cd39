import type { Http2ServerResponse } from 'node:http2'
import { fastifyMultipart } from '@fastify/multipart'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { HttpError } from '../http-error.ts'
import type { MultipartSettings } from '../properties.ts'
import { Leftovers } from '../server/leftovers.ts'
import { brokenOff } from './broken-off.ts'
import { encodingOf, unsupportedEncoding } from './encoding.ts'
import { fileOf, formOf } from './form.ts'
import { checkJson } from './json.ts'
import { formLimitOf } from './limit.ts'

/** Lets the routes of this scope take multipart forms. One with a body schema gets it as its body. */
export async function addMultipart(
  scope: FastifyInstance,
  settings: MultipartSettings,
): Promise<void> {
  // A host or another starter may have it already.
  const isOwn = !scope.hasRequestDecorator('isMultipart')
  if (isOwn) await scope.register(fastifyMultipart, { limits: limitsOf(settings) })
  scope.addHook('preValidation', (request, reply, done) => {
    // With the plugin's `attachFieldsToBody`, the form has been read by now.
    if (!request.isMultipart() || request.body !== undefined) return done()
    const maxRequestSize = formLimitOf(request, settings)
    receive(request, reply, { ...settings, maxRequestSize }, isOwn).then(() => done(), done)
  })
}

function limitsOf({ maxFileSize, maxParts, maxRequestSize }: MultipartSettings) {
  return { fileSize: maxFileSize, parts: maxParts, fieldSize: maxRequestSize }
}

async function receive(
  request: FastifyRequest,
  reply: FastifyReply,
  settings: MultipartSettings,
  isOwn: boolean,
): Promise<void> {
  // The rest of a refused form may be too long to wait for, so the connection is not used again.
  const hangUp = (): void => {
    if (request.raw.httpVersionMajor === 1) reply.header('connection', 'close')
  }
  // A handler that streams the form may refuse it halfway, and without an error.
  // Over HTTP/2, the response itself would finish only when the request has.
  const { stream = reply.raw } = reply.raw as unknown as Partial<Http2ServerResponse>
  stream.once('finish', () => {
    if (reply.statusCode >= 400) Leftovers.of(request.server)?.discard(reply)
  })
  const { schema, config } = request.routeOptions
  // Another's plugin keeps its rule for what a file is.
  const jsonFields = isOwn ? [] : undefined
  try {
    if (request.raw.aborted) throw brokenOff()
    // The plugin reads the request itself, so nothing can unpack it on the way.
    const encoding = encodingOf(request)
    if (encoding) throw unsupportedEncoding(encoding, 'identity')
    limitSize(request, settings.maxRequestSize, hangUp)
    if (schema?.body ?? config.route?.options.body) {
      request.body = formOf(await entriesOf(request, settings, jsonFields))
    }
  } catch (error) {
    hangUp()
    throw explain(error, settings, jsonFields?.[0])
  }
}

/** The plugin limits each part, but not their sum. */
function limitSize({ raw }: FastifyRequest, limit: number, hangUp: () => void): void {
  const tooLarge = (): HttpError => new HttpError(413, `The form is larger than ${limit} bytes`)
  const declared = raw.headers['content-length']
  if (Number(declared) > limit) throw tooLarge()
  if (declared !== undefined) return
  let received = 0
  const count = (chunk: Buffer): void => {
    if ((received += chunk.length) <= limit) return
    raw.off('data', count).pause()
    hangUp()
    if (raw.listenerCount('error') > 0) raw.emit('error', tooLarge())
  }
  // Listening for data now would start the flow before anyone reads the parts.
  raw.once('resume', () => raw.prependListener('data', count))
}

/** The plugin parses a field of JSON, and does not say which is broken. That stays in `jsonFields`. */
async function entriesOf(
  request: FastifyRequest,
  settings: MultipartSettings,
  jsonFields: string[] | undefined,
): Promise<[string, unknown][]> {
  const entries: [string, unknown][] = []
  const isPartAFile = (name = '', type = '', fileName?: string): boolean => {
    const isFile = fileName !== undefined || type === 'application/octet-stream'
    if (!isFile && type.startsWith('application/json')) jsonFields?.push(name)
    return isFile
  }
  const options = { limits: limitsOf(settings), ...(jsonFields && { isPartAFile }) }
  for await (const part of request.parts(options)) {
    if (part.type === 'field') {
      if (part.mimetype === 'application/json') {
        jsonFields?.splice(jsonFields.indexOf(part.fieldname), 1)
        checkField(part.fieldname, part.value)
      }
      const text = typeof part.value === 'string' ? part.value : JSON.stringify(part.value)
      // The parser puts this mark for bytes that it cannot decode.
      if (text.includes('\uFFFD')) {
        throw new HttpError(415, `The field '${part.fieldname}' is not valid UTF-8`)
      }
      entries.push([part.fieldname, part.value])
      continue
    }
    const bytes = new Uint8Array(await part.toBuffer())
    // This is what a browser sends for a file input that was left empty.
    if (!part.filename && bytes.length === 0) continue
    entries.push([part.fieldname, fileOf(bytes, part.filename ?? '', part.mimetype)])
  }
  // The plugin takes a body that has no bytes yet for an empty form.
  if (entries.length === 0 && request.raw.aborted) throw brokenOff()
  return entries
}

function checkField(field: string, value: unknown): void {
  try {
    checkJson(value)
  } catch (cause) {
    throw badField(field, (cause as Error).message.replace(/^The body /, ''), cause)
  }
}

function badField(field: string, message: string, cause: unknown): HttpError {
  const extensions = { errors: [{ in: 'body', field, message }] }
  return new HttpError(400, `The request is not valid: ${field} ${message}`, { extensions, cause })
}

function explain(
  cause: unknown,
  { maxFileSize, maxParts }: MultipartSettings,
  brokenField: string | undefined,
): HttpError {
  if (cause instanceof HttpError) return cause
  const { code } = cause as { code?: string }
  if (code === 'FST_REQ_FILE_TOO_LARGE') {
    return new HttpError(413, `A file is larger than ${maxFileSize} bytes`)
  }
  if (code === 'FST_PARTS_LIMIT')
    return new HttpError(413, `The form has more than ${maxParts} parts`)
  if (code === 'FST_INVALID_JSON_FIELD_ERROR') {
    if (brokenField) return badField(brokenField, 'is not valid JSON', cause)
    return new HttpError(400, 'A field of the type application/json is not valid JSON', { cause })
  }
  return new HttpError(400, 'The body is not a valid multipart form', { cause })
}
