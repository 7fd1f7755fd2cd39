import { createReadStream } from 'node:fs'
import { realpath, stat } from 'node:fs/promises'
import { basename, isAbsolute, relative, resolve, sep } from 'node:path'
import { Readable } from 'node:stream'
import { LeavenError, withinTime } from 'leaven'
import { failure, quoted } from './errors.ts'
import { fieldsOf, headersOf, isFields, listOf, malformed, textsOf } from './fields.ts'
import { Html } from './html.ts'

export interface ContentRules {
  /** A real path. Without it, no file is read. */
  readonly folder: string | undefined
  readonly maxSize: number
  readonly timeoutMs: number
}

/** A body or an attachment, with its content in memory so that it can be sent again. */
export interface LoadedPart {
  readonly content: string | Buffer
  readonly filename?: string | undefined
  readonly contentType?: string | undefined
  readonly cid?: string | undefined
}

const TEXT_FIELDS = [
  'path',
  'href',
  'encoding',
  'filename',
  'contentType',
  'contentDisposition',
  'contentTransferEncoding',
  'cid',
  'method',
] as const
const DATA_URL = /^data:([^,]*?)(;base64)?,/i
const OTHER_URL = /^[a-z][a-z\d+.-]+:\/\//i

/** Reads the parts of one message. It is the only way from a message to a file. */
export class ContentReader {
  readonly #rules: ContentRules
  readonly #streams: Readable[] = []
  #size = 0

  /** It takes charge of the message's streams at once: an error that nobody hears ends the process. */
  constructor(message: unknown, rules: ContentRules) {
    this.#rules = rules
    for (const part of isFields(message) ? Object.values(message).flatMap(listOf) : []) {
      const content = isFields(part) && 'content' in part ? part.content : part
      if (content instanceof Readable) this.#adopt(content)
    }
  }

  async read(value: unknown, field: string): Promise<LoadedPart> {
    const isBare =
      !isFields(value) || [Html, Uint8Array, Readable].some((it) => value instanceof it)
    const known = ['content', 'headers', ...TEXT_FIELDS]
    const part = isBare ? { content: value } : fieldsOf(value, `'${field}'`, known)
    const { href, path, encoding, ...labels } = textsOf(part, TEXT_FIELDS, `${field}.`)
    const rest = { ...labels, headers: headersOf(part.headers, `${field}.headers`) }

    const location = href ?? path
    if (location === undefined) {
      return { ...rest, content: await this.#given(part.content, encoding, field) }
    }
    if ('content' in part && path !== undefined) {
      throw malformed(`'${field}' has both 'content' and 'path'.`, 'Give one of them.')
    }
    if (DATA_URL.test(location)) return { ...this.#dataUrl(location, field), ...rest }
    if (href !== undefined || OTHER_URL.test(location)) {
      throw failure(
        'LEAVEN_MAIL_CONTENT_FORBIDDEN',
        `'${field}' names a URL, and the mailer fetches none.`,
        "Fetch it yourself, and pass the result as 'content'.",
      )
    }
    const content = await this.#guarded(this.#file(location, field), field)
    return { filename: basename(location), ...rest, content }
  }

  /** Closes what was not read to its end. */
  close(): void {
    for (const stream of this.#streams) stream.destroy()
  }

  async #given(content: unknown, encoding = 'utf8', field: string): Promise<string | Buffer> {
    if (content instanceof Readable) return this.#guarded(this.#drain(content, field), field)
    if (content instanceof Uint8Array) return this.#counted(Buffer.from(content), field)
    if (content instanceof Html) return this.#counted(content.toString(), field)
    if (typeof content !== 'string') {
      throw malformed(`'${field}' has no content.`, 'Give a string, a Buffer, a stream or a path.')
    }
    if (!Buffer.isEncoding(encoding)) {
      throw malformed(
        `'${field}' has the encoding ${quoted(encoding)}.`,
        'Use utf8, base64 or hex.',
      )
    }
    return this.#counted(encoding === 'utf8' ? content : Buffer.from(content, encoding), field)
  }

  #dataUrl(url: string, field: string): LoadedPart {
    const [head = '', contentType, isBase64] = DATA_URL.exec(url) ?? []
    const bytes = Buffer.from(url.slice(head.length))
      .toString('latin1')
      .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    const content = this.#counted(Buffer.from(bytes, isBase64 ? 'base64' : 'latin1'), field)
    return { content, contentType: contentType || undefined }
  }

  async #file(path: string, field: string): Promise<Buffer> {
    const { folder } = this.#rules
    const forbidden = (reason: string, remedy: string): LeavenError =>
      failure(
        'LEAVEN_MAIL_CONTENT_FORBIDDEN',
        `'${field}' names the file ${quoted(path)}, ${reason}.`,
        `${remedy}, or read the file yourself and pass it as 'content'.`,
      )
    if (!folder) throw forbidden('and no file may be read', 'Set leaven.mail.attachment-folder')

    // A file that is not there is judged by its name, so the answer tells nothing about the outside.
    const named = resolve(folder, path)
    const file = await realpath(named).catch(() => undefined)
    const way = relative(folder, file ?? named)
    if (way.split(sep)[0] === '..' || isAbsolute(way)) {
      throw forbidden('which is outside leaven.mail.attachment-folder', 'Move it there')
    }
    if (!file || !(await stat(file)).isFile()) {
      throw new Error(`there is no file ${quoted(path)} in ${folder}`)
    }
    return this.#drain(this.#adopt(createReadStream(file)), field)
  }

  async #drain(stream: Readable, field: string): Promise<Buffer> {
    if (stream.readableDidRead) throw new Error('its stream has been read before')
    const chunks: Uint8Array[] = []
    for await (const chunk of stream) {
      const encoding = stream.readableEncoding ?? 'utf8'
      chunks.push(
        this.#counted(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk, field),
      )
    }
    return Buffer.concat(chunks)
  }

  async #guarded(reading: Promise<Buffer>, field: string): Promise<Buffer> {
    const { timeoutMs } = this.#rules
    const late = (): Error => new Error(`it took over ${timeoutMs} ms (leaven.mail.send-timeout)`)
    try {
      return await withinTime(reading, timeoutMs, late)
    } catch (error) {
      if (error instanceof LeavenError) throw error
      throw failure(
        'LEAVEN_MAIL_CONTENT_UNREADABLE',
        `'${field}' could not be read: ${error instanceof Error ? error.message : String(error)}.`,
        'Check the file or the stream. Nothing was sent.',
        error,
      )
    }
  }

  #counted<Content extends string | Uint8Array>(content: Content, field: string): Content {
    this.#size += Buffer.byteLength(content)
    if (this.#size <= this.#rules.maxSize) return content
    throw malformed(
      `With '${field}', the message holds more than ${this.#rules.maxSize} bytes.`,
      'Send a link instead, or raise leaven.mail.max-size.',
    )
  }

  #adopt(stream: Readable): Readable {
    this.#streams.push(stream.on('error', () => {}))
    return stream
  }
}
