import { fastifyMultipart } from '@fastify/multipart'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { HttpError } from '../http-error.ts'
import type { MultipartSettings } from '../properties.ts'
import { Leftovers } from '../server/leftovers.ts'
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
  if (!scope.hasRequestDecorator('isMultipart')) {
    await scope.register(fastifyMultipart, { limits: limitsOf(settings) })
  }
  scope.addHook('preValidation', (request, reply, done) => {
    // With the plugin's `attachFieldsToBody`, the form has been read by now.
    if (!request.isMultipart() || request.body !== undefined) return done()
    const maxRequestSize = formLimitOf(request, settings)
    receive(request, reply, { ...settings, maxRequestSize }).then(() => done(), done)
  })
}

function limitsOf({ maxFileSize, maxParts, maxRequestSize }: MultipartSettings) {
  return { fileSize: maxFileSize, parts: maxParts, fieldSize: maxRequestSize }
}

async function receive(
  request: FastifyRequest,
  reply: FastifyReply,
  settings: MultipartSettings,
): Promise<void> {
  // The rest of a refused form may be too long to wait for, so the connection is not used again.
  const hangUp = (): void => {
    if (request.raw.httpVersionMajor === 1) reply.header('connection', 'close')
  }
  // A handler that streams the form may refuse it halfway, and without an error.
  reply.raw.once('finish', () => {
    if (reply.statusCode >= 400) Leftovers.of(request.server)?.discard(reply)
  })
  const { schema, config } = request.routeOptions
  try {
    // The plugin reads the request itself, so nothing can unpack it on the way.
    const encoding = encodingOf(request)
    if (encoding) throw unsupportedEncoding(encoding, 'identity')
    limitSize(request, settings.maxRequestSize, hangUp)
    if (schema?.body ?? config.route?.options.body) {
      request.body = formOf(await entriesOf(request, settings))
    }
  } catch (error) {
    hangUp()
    throw explain(error, settings)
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

async function entriesOf(
  request: FastifyRequest,
  settings: MultipartSettings,
): Promise<[string, unknown][]> {
  const entries: [string, unknown][] = []
  for await (const part of request.parts({ limits: limitsOf(settings) })) {
    if (part.type === 'field') {
      // The plugin has parsed a field of the type application/json.
      checkJson(part.value)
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
  return entries
}

function explain(cause: unknown, { maxFileSize, maxParts }: MultipartSettings): HttpError {
  if (cause instanceof HttpError) return cause
  const { code } = cause as { code?: string }
  if (code === 'FST_REQ_FILE_TOO_LARGE') {
    return new HttpError(413, `A file is larger than ${maxFileSize} bytes`)
  }
  if (code === 'FST_PARTS_LIMIT')
    return new HttpError(413, `The form has more than ${maxParts} parts`)
  if (code === 'FST_INVALID_JSON_FIELD_ERROR') {
    return new HttpError(400, 'A field of the type application/json is not valid JSON', { cause })
  }
  return new HttpError(400, 'The body is not a valid multipart form', { cause })
}
