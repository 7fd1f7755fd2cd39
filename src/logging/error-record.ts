import { EventEmitter } from 'node:events'
import { types } from 'node:util'
import { isSecretOption } from '../diagnostics/secret-names.ts'
import { isSecretName, MASK, maskSecrets } from '../diagnostics/secrets.ts'

type Fields = Record<string, unknown>

const LIMITS = { text: 8192, record: 32_768, members: 100, depth: 6, causes: 10 }

/** A request, an answer or a socket reaches the whole of its client. This much is told of it. */
const SUMMARY = ['method', 'url', 'host', 'path', 'status', 'statusCode']
/** Any header may be a partner's idea of a credential, so only these are shown. */
const HARMLESS_HEADER =
  /^(?:accept.*|allow|cache-control|connection|content-.*|date|etag|host|keep-alive|retry-after|server|transfer-encoding|user-agent|vary|via|www-authenticate|traceparent|.*(?:request|correlation|trace)-?id|.*rate-?limit.*)$/i
const HEADER_LINE = /^([\w-]+):.*/gm
const REQUEST = /^(?:req|request|config|options|requestOptions|command)$/
const BODY = /^_?(?:body|data|json|form|formData|payload|args)$/
const STATEMENT = /^(?:sql|query)$/
const BOUND_VALUES = /^(?:parameters|params|bindings|values|args)$/
const SQL_LITERAL = /'[^]*?(?:(?<!\\)'|$)/g
/** PostgreSQL quotes the row that it refused. */
const ROW = /(?<=^Failing row contains \()[^]*(?=\))/

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value)
}

/**
 * What the log shows of something thrown: pino's usual fields, without secrets and of bounded size.
 * Clients and drivers hang their settings, their requests and their sockets on their errors.
 */
export function errorRecord(thrown: unknown): unknown {
  return new Copier().member({ thrown }, 'thrown')
}

/** Text from an error, masked and cut. It is masked first: half a URL would not be recognised. */
export function errorText(text: string, limit: number = LIMITS.text): string {
  const masked = maskSecrets(text.slice(0, limit + LIMITS.record))
  const isWhole = masked.length <= limit && text.length <= limit + LIMITS.record
  return isWhole ? masked : `${masked.slice(0, limit)}… (${text.length} characters)`
}

class Copier {
  readonly #holders: object[] = []
  #room = LIMITS.record

  /** Getters, proxies and `toJSON` are other people's code, and logging must not throw. */
  member(holder: object, name: string, holderName = ''): unknown {
    this.#room -= name.length + 8
    try {
      const value: unknown = Reflect.get(holder, name)
      if (value == null || typeof value === 'boolean') return value
      if (!isError(value) && isWithheld(holder as Fields, holderName, name, value)) return MASK
      return this.#copy(value, Array.isArray(holder) ? holderName : name)
    } catch {
      return '[unreadable]'
    }
  }

  #copy(value: unknown, name: string): unknown {
    if (typeof value === 'function') return undefined
    if (typeof value === 'string') return this.#text(withoutValues(value, name))
    if (typeof value === 'bigint' || typeof value === 'symbol') return this.#text(String(value))
    if (typeof value !== 'object' || value === null) return value
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      return `[${value.byteLength} bytes]`
    }
    if (this.#holders.includes(value)) return '[circular]'
    if (this.#holders.length > LIMITS.depth) return '[nested]'
    this.#holders.push(value)
    try {
      return isError(value) ? this.#error(value, name) : this.#object(value as Fields, name)
    } finally {
      this.#holders.pop()
    }
  }

  #error(error: Error, name: string): Fields {
    // The stack of a cause is part of its holder's.
    const chain = name === 'cause' && isError(this.#holders.at(-2)) ? undefined : chainOf(error)
    const own = Object.keys(error).filter((key) => !['message', 'stack', 'cause'].includes(key))
    const { errors } = error as Partial<AggregateError>
    const type = error.constructor?.name ?? error.name
    return {
      type,
      message: this.#text((chain ?? [error]).map(({ message }) => message).join(': ')),
      stack: chain?.map((link) => this.#stack(link)).join('\ncaused by: '),
      ...(![type, 'Error'].includes(error.name) && { name: this.member(error, 'name') }),
      ...Object.fromEntries(
        ['code', 'status', 'statusCode'].map((key) => [key, this.member(error, key)]),
      ),
      aggregateErrors: Array.isArray(errors) ? this.#copy(errors, 'errors') : undefined,
      ...this.#fields(error, own, ''),
      cause: this.member(error, 'cause'),
    }
  }

  /** In two parts, so that a huge message does not push out the frames. */
  #stack({ stack }: Error): string {
    if (typeof stack !== 'string') return ''
    const frames = stack.indexOf('\n    at ')
    const parts = frames < 0 ? [stack] : [stack.slice(0, frames), stack.slice(frames)]
    return parts.map((part) => this.#text(part)).join('')
  }

  #object(value: Fields, name: string): unknown {
    if (Array.isArray(value)) return this.#list(value, name)
    if (value instanceof EventEmitter || /^(?:Request|Response)$/.test(tagOf(value))) {
      return this.#fields(value, SUMMARY, name)
    }
    if (typeof value.toJSON === 'function') {
      const json: unknown = value.toJSON()
      if (json !== value) return this.#copy(json, name)
    }
    if (types.isSet(value)) return this.#list([...value], name)
    // Map, Headers, URLSearchParams and FormData, whichever package they come from.
    const isMap = typeof value.get === 'function' && Symbol.iterator in value
    const fields = isMap ? Object.fromEntries(value as unknown as Map<string, unknown>) : value
    return this.#fields(fields, Object.keys(fields), name)
  }

  #list(list: readonly unknown[], name: string): unknown[] {
    const items: unknown[] = []
    while (items.length < list.length && this.#hasRoom(items.length)) {
      items.push(this.member(list, String(items.length), name))
    }
    return items.length < list.length ? [...items, `… ${list.length - items.length} more`] : items
  }

  #fields(holder: object, names: readonly string[], holderName: string): Fields {
    const entries: [string, unknown][] = []
    for (const name of names) {
      if (!this.#hasRoom(entries.length)) {
        entries.push(['…', `${names.length - entries.length} more`])
        break
      }
      entries.push([errorText(name, 200), this.member(holder, name, holderName)])
    }
    return Object.fromEntries(entries)
  }

  #hasRoom(members: number): boolean {
    return members < LIMITS.members && this.#room > 0
  }

  /** What must be told when the room is used up, such as the innermost cause, still gets a little. */
  #text(text: string): string {
    const shown = errorText(text, Math.max(512, Math.min(LIMITS.text, this.#room)))
    this.#room -= shown.length
    return shown
  }
}

/** Whether a member's name or place says that it is, or may hold, a secret. */
function isWithheld(holder: Fields, holderName: string, name: string, value: unknown): boolean {
  if (Array.isArray(holder)) {
    // ['--password', 'x'], and names and values in turn, as in `rawHeaders`.
    const before: unknown = holder[Number(name) - 1]
    const label = Buffer.isBuffer(before) ? before.toString('latin1', 0, 100) : before
    if (typeof label !== 'string' || !/^[\w.:-]{1,100}$/.test(label)) return false
    if (label.startsWith('-')) return isSecretOption(label)
    return Number(name) % 2 === 1 && isSecretIn(holderName, label)
  }
  // `tokens: 12` is a figure.
  if (typeof value === 'number') return isSecretName(name) && /pass|pw|pin|otp|secret/i.test(name)
  if (isSecretIn(holderName, name)) return true
  if (name === 'value') {
    const label = holder.name ?? holder.key ?? holder.field ?? holder.path
    return typeof label === 'string' && isSecretName(label)
  }
  if (BOUND_VALUES.test(name) && typeof (holder.sql ?? holder.query) === 'string') return true
  if (/^request_?(?:body|data)/i.test(name)) return true
  const isAnswer = 'status' in holder || 'statusCode' in holder
  const isRequest = REQUEST.test(holderName) || ('method' in holder && !isAnswer)
  return BODY.test(name) && (isRequest || holder.type === 'Buffer')
}

function isSecretIn(holderName: string, name: string): boolean {
  return isSecretName(name) || (/headers$/i.test(holderName) && !HARMLESS_HEADER.test(name))
}

/** Drivers write a statement's values into its text, and clients keep a request's head as text. */
function withoutValues(text: string, name: string): string {
  if (STATEMENT.test(name)) return text.replace(SQL_LITERAL, `'${MASK}'`)
  if (/head(?:ers?)?$/i.test(name) || /^\w+ \S+ HTTP\/|^HTTP\/\d/.test(text)) {
    return text.replace(HEADER_LINE, (line, header: string) =>
      HARMLESS_HEADER.test(header) ? line : `${header}: ${MASK}`,
    )
  }
  return name === 'detail' ? text.replace(ROW, MASK) : text
}

/** The error and its causes. Like pino, this takes anything with a message for an error. */
function chainOf(error: Error): Error[] {
  const chain = new Set([error])
  for (const link of chain) {
    const cause = (typeof link.cause === 'function' ? link.cause() : link.cause) as
      | Error
      | undefined
    if (typeof cause?.message === 'string' && chain.size <= LIMITS.causes) chain.add(cause)
  }
  return [...chain]
}

function tagOf(value: object): string {
  return String(Reflect.get(value, Symbol.toStringTag))
}
