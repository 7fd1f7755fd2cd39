import { fastifyMultipart } from '@fastify/multipart'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { HttpError } from '../http-error.ts'
import type { MultipartSettings } from '../properties.ts'
import { formOf } from './form.ts'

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
    receive(request, reply, settings).then(() => done(), done)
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
  // The rest of a refused form is not read, so the connection cannot be used again.
  const hangUp = (): void => {
    if (request.raw.httpVersionMajor === 1) reply.header('connection', 'close')
  }
  try {
    limitSize(request, settings.maxRequestSize, hangUp)
    if (request.routeOptions.schema?.body) request.body = formOf(await entriesOf(request, settings))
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
      // The parser puts this mark for bytes that it cannot decode.
      if (typeof part.value === 'string' && part.value.includes('\uFFFD')) {
        throw new HttpError(415, `The field '${part.fieldname}' is not valid UTF-8`)
      }
      entries.push([part.fieldname, part.value])
      continue
    }
    const bytes = new Uint8Array(await part.toBuffer())
    // This is what a browser sends for a file input that was left empty.
    if (!part.filename && bytes.length === 0) continue
    entries.push([part.fieldname, new File([bytes], part.filename ?? '', { type: part.mimetype })])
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
  return new HttpError(400, 'The body is not a valid multipart form', { cause })
}
